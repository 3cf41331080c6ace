import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { createKeyFile, readKeyAddress } from "../chain/key-file";
import type { Network } from "../chain/network";
import { addressSchema, sameHex, ZERO_ADDRESS } from "../chain/values";
import type { Hex } from "../core/checkpoint";
import { InputError } from "../core/errors";
import { quote } from "../core/json-value";
import { conform } from "../core/schema";
import { formatTimestamp } from "../core/timestamp";
import { removeDurably, writeStored } from "../io/stored";
import { createFolder, isLedger, readSettings, SETTINGS_FILE, type LedgerSettings } from "../ledger/folder";
import { currentLog, newLog, readIdentity, writeIdentity, type Identity } from "./identity";
import { installKey, storageOf, type KeySource } from "./key-source";
import { Keyring } from "./keyring";
import { relayerUrlOf } from "./lane";
import { readNetworks, rememberNetwork } from "./networks";
import { openingWrites } from "./opening";
import { carryOut, ownerAccount, type OwnerOptions, type SentWrite } from "./owner";
import { ledgerStatus } from "./status";
import { readStatusFile, writeStatusFile } from "./status-file";

export interface InitOptions extends OwnerOptions, Partial<LedgerSettings> {
  /** Networks to add, or to update. Those added earlier stay. */
  networks?: readonly Network[];
  /** An owner whose key lives elsewhere, such as a multisig. Default: `ownerKey`'s, or a new `keys/owner.json`. */
  owner?: Hex;
  signer?: KeySource;
  /** A folder, left out of backups, for a second copy of what was signed. */
  guard?: string;
}

export interface InitResult {
  /** False if the ledger and its keys were there already. */
  created: boolean;
  modelId: string;
  owner: Hex;
  signer?: Hex;
  logId: Hex;
  logName: string;
  /** The chains on which the log is open. */
  chainIds: number[];
  sent: SentWrite[];
}

/**
 * Creates a ledger and its keys, and opens its log on each network, through the relayer. It does only what is
 * still missing, so after an `UnavailableError` or a crash it can be called again.
 *
 * @example
 * await initLedger("ledger", { modelId: "triage-v2", networks: [await readNetwork("network.json")] });
 */
export async function initLedger(dir: string, options: InitOptions = {}): Promise<InitResult> {
  const { networks = [] } = options;
  networks.forEach(relayerUrlOf);
  const owner = givenOwner(options);
  const keys = new Keyring(dir, options);
  const known = await readIdentity(dir);
  await refuseOtherKeys(keys, known?.owner ?? (await keys.address("owner")), owner, options.signer);
  const modelId = await ensureLedger(dir, options);

  let identity = known ?? (await createIdentity(keys, owner, modelId, options));
  if (options.guard !== undefined) {
    await writeIdentity(dir, (identity = { ...identity, guard: resolve(options.guard) }));
  }
  for (const network of networks) await rememberNetwork(dir, network);
  const all = await readNetworks(dir);
  const { id, name } = currentLog(identity);
  if (all.length > 0 && !(await readStatusFile(dir))) {
    await writeStatusFile(dir, {
      logId: id,
      anchoredSize: (await ledgerStatus(dir)).anchoredSize,
      updatedAt: formatTimestamp(Date.now()),
      networks: [],
    });
  }

  const account = ownerAccount(identity.owner, keys, options);
  const wanted = networks.length > 0 ? networks : all;
  const outcome = await carryOut(
    wanted,
    account,
    (connection) => openingWrites(connection, identity, keys),
    options,
  );
  outcome.requireAll();
  return {
    created: !known,
    modelId,
    owner: identity.owner,
    signer: await keys.address("signer"),
    logId: id,
    logName: name,
    chainIds: wanted.map(({ chainId }) => chainId),
    sent: outcome.sent,
  };
}

async function ensureLedger(dir: string, { modelId, privacy, frameworkHash }: InitOptions): Promise<string> {
  const wanted = Object.entries({ modelId, privacy, frameworkHash }).filter(
    ([, value]) => value !== undefined,
  );
  if (!isLedger(dir)) await createFolder(dir, { modelId, privacy, frameworkHash });
  else if (wanted.length > 0 && !existsSync(join(dir, SETTINGS_FILE))) {
    // A folder with nothing but a log can still be given its settings, if the ledger takes them.
    const path = join(dir, SETTINGS_FILE);
    await writeStored(path, Object.fromEntries(wanted), { exclusive: true });
    await readSettings(dir).catch(async (error: unknown) => {
      await removeDurably(path);
      throw error;
    });
  }
  const held = await readSettings(dir);
  for (const [name, value] of Object.entries(held)) {
    if (wanted.every((given) => given[0] !== name || given[1] === value)) continue;
    const message = `${dir} exists, with ${quote(value)} as its ${name} in ${SETTINGS_FILE}; nothing was changed`;
    throw new InputError("OTHER_SETTINGS", message);
  }
  return held.modelId;
}

function givenOwner({ owner, ownerKey }: InitOptions): Hex | undefined {
  if (owner === undefined) return ownerKey?.address;
  const address = conform(addressSchema, owner, "the owner");
  if (address !== ZERO_ADDRESS && sameHex(address, ownerKey?.address ?? address)) return address;
  throw new InputError("WRONG_OWNER", `the owner cannot be ${address}: that is zero, or not the owner key's`);
}

async function refuseOtherKeys(
  keys: Keyring,
  held?: Hex,
  owner?: Hex,
  source: KeySource = {},
): Promise<void> {
  if (held && owner && !sameHex(held, owner)) {
    throw new InputError("WRONG_OWNER", `the ledger's owner is ${held}, and cannot become ${owner}`);
  }
  const given = source.keyFile === undefined ? undefined : await readKeyAddress(source.keyFile);
  if (given && sameHex(given, held ?? owner ?? "")) {
    throw new InputError(
      "BAD_KEY",
      "the signing key must not be the owner's, which could then not replace it",
    );
  }
  const signer = await keys.address("signer");
  if (!signer) return;
  const inToken = (await storageOf(keys.path("signer"))).token?.token;
  if ((given && given !== signer) || (source.token && source.token.token !== inToken)) {
    throw new InputError(
      "KEY_EXISTS",
      `the ledger has the signing key ${signer}; tml key rotate replaces it`,
    );
  }
}

/** The identity is written last, so a crash leaves only keys, which the next run takes up. */
async function createIdentity(
  keys: Keyring,
  givenOwner: Hex | undefined,
  modelId: string,
  options: InitOptions,
): Promise<Identity> {
  if (!(await keys.address("signer"))) await installKey(keys.path("signer"), options.signer ?? {}, options);
  const owner =
    givenOwner ?? (await keys.address("owner")) ?? (await createKeyFile(keys.path("owner"), options)).address;
  const identity: Identity = { owner, logs: [newLog(owner, modelId)] };
  await writeIdentity(keys.dir, identity, { exclusive: true });
  return identity;
}
