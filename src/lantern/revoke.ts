import { z } from "zod";
import { AnchorClient } from "../chain/anchor";
import { REVOCATION_REASONS, type RevocationReason } from "../chain/enums";
import { addressKeyId, addressOfKeyId } from "../chain/ids";
import { KeyClient, revokeKey as revocation } from "../chain/keys";
import { openConnection } from "../chain/network-file";
import type { Signer } from "../chain/signer";
import { bytes32Schema } from "../chain/values";
import type { Hex } from "../core/checkpoint";
import { InputError, UnavailableError } from "../core/errors";
import { isCount } from "../core/field";
import { isObject } from "../core/json-value";
import { conform } from "../core/schema";
import { formatTimestamp } from "../core/timestamp";
import { LedgerReader } from "../ledger/reader";
import { currentLog, requireIdentity, type Identity } from "./identity";
import { Keyring } from "./keyring";
import { readNetworks, requireNetworks } from "./networks";
import { deliver, post } from "./outbox";
import { carryOut, ownerAccount, type Account, type OwnerOptions, type Plan, type SentWrite } from "./owner";

const KEY_REVOCATION = "tml.key_revocation";

export interface RevocationDetails {
  /** Default `compromised` if `compromisedAt` is given, and otherwise `unspecified`. */
  reason?: RevocationReason;
  /** When the key is thought to have been compromised, in milliseconds. It is a claim, and voids nothing. */
  compromisedAt?: number;
  /** The id of the key that takes over. */
  successor?: Hex;
}

export interface RevokeOptions extends OwnerOptions, RevocationDetails {
  /** Any key of the owner's, from `addressKeyId` or `publicKeyId`. Default: the ledger's signing key. */
  keyId?: Hex;
  /** A key that revokes itself, for every owner. It needs no owner key. `true` is the ledger's signing key. */
  self?: Signer | true;
}

export interface RevokeResult {
  keyIds: Hex[];
  revokedBy: Hex;
  /** Whether the entry is in the log. If not, it waits for the ledger's writer. */
  logged: boolean;
  /** Empty if every chain had the revocation already. */
  sent: SentWrite[];
}

/**
 * Revokes a key for good on each of the ledger's chains, then logs a `tml.key_revocation` entry. It takes no
 * lock, and neither a running writer nor a damaged log delays it. What was anchored before stays valid.
 *
 * @example
 * await revokeKey("ledger", { reason: "compromised", compromisedAt: Date.parse("2026-03-01T00:00:00Z") });
 */
export async function revokeKey(dir: string, options: RevokeOptions = {}): Promise<RevokeResult> {
  const [identity, networks] = [await requireIdentity(dir), await requireNetworks(dir)];
  const details = revocationDetails(options);
  const { account, keyIds } = await targets(new Keyring(dir, options), identity, options);
  const outcome = await carryOut(networks, account, plan(account.address, keyIds, details), options);
  if (outcome.done.length === 0) outcome.requireAll();
  const { reason, compromisedAt, successor } = details;
  for (const keyId of keyIds) {
    if (await isLogged(dir, keyId)) continue;
    await post(dir, KEY_REVOCATION, keyId, {
      version: 1,
      key_id: keyId,
      revoked_by: account.address,
      reason,
      compromised_at: compromisedAt === undefined ? undefined : formatTimestamp(compromisedAt),
      successor,
    });
  }
  const logged = await deliver(dir, options.onNotice);
  outcome.requireAll();
  return { keyIds, revokedBy: account.address, logged, sent: outcome.sent };
}

function plan(owner: Hex, keyIds: readonly Hex[], details: RevocationDetails): Plan {
  return async (connection) => {
    const scoped = keyIds.map((keyId) => ({ owner, keyId }));
    // A revocation must get out even while only the relayer can reach the chain.
    const revoked = await new KeyClient(connection).areRevoked(scoped).catch((error: unknown) => {
      if (error instanceof UnavailableError) return [];
      throw error;
    });
    return keyIds.filter((_, at) => !revoked[at]).map((keyId) => revocation(keyId, details));
  };
}

/** Allows for a clock that is a little ahead. */
const CLOCK_SKEW_MS = 300_000;

/** Checks the details of a revocation, and fills in its reason. */
export function revocationDetails(
  { reason, compromisedAt, successor }: RevocationDetails,
  otherwise: RevocationReason = "unspecified",
): RevocationDetails & { reason: RevocationReason } {
  if (
    compromisedAt !== undefined &&
    !(isCount(compromisedAt) && compromisedAt <= Date.now() + CLOCK_SKEW_MS)
  ) {
    throw new InputError("BAD_TIME", "the time of compromise must lie between 1970 and now");
  }
  reason ??= compromisedAt === undefined ? otherwise : "compromised";
  return { reason: conform(z.enum(REVOCATION_REASONS), reason, "the reason"), compromisedAt, successor };
}

/** The ledger's signing key. Where its file is lost, only a chain can say which that is. */
export async function signerAddress(
  keys: Keyring,
  identity: Identity,
  { signal }: OwnerOptions,
): Promise<Hex> {
  const held = await keys.address("signer");
  if (held) return held;
  const asking = (await readNetworks(keys.dir)).map(async (network) => {
    const log = await new AnchorClient(await openConnection(network, { signal })).log(
      currentLog(identity).id,
    );
    return log?.signer ?? Promise.reject(new Error("the log is not open"));
  });
  return Promise.any(asking).catch((cause: unknown) => {
    const message = `${keys.path("signer")} is missing, and no chain could say which key it held`;
    throw new UnavailableError("NO_SIGNER", message, { cause });
  });
}

async function targets(
  keys: Keyring,
  identity: Identity,
  options: RevokeOptions,
): Promise<{ account: Account; keyIds: Hex[] }> {
  const { self, keyId } = options;
  if (self) {
    if (keyId !== undefined)
      throw new InputError("BAD_USAGE", "a key that revokes itself names no other key");
    const key = self === true ? await keys.signer() : self;
    return {
      account: { address: key.address, unlock: () => Promise.resolve(key) },
      keyIds: [addressKeyId(key.address)],
    };
  }
  const account = ownerAccount(identity.owner, keys, options);
  if (keyId === undefined) {
    // Half-way through a rotation, the ledger has two signing keys in one folder.
    const both = [await signerAddress(keys, identity, options), (await keys.address("next")) ?? []].flat();
    return { account, keyIds: both.map(addressKeyId) };
  }
  return { account, keyIds: [otherKeyId(keyId, identity.owner)] };
}

/** An owner that revokes itself ends all its logs, which must be asked for in so many words. */
export function otherKeyId(keyId: Hex, owner: Hex): Hex {
  const id = conform(bytes32Schema, keyId, "the key id");
  if (addressOfKeyId(id) !== owner) return id;
  throw new InputError("OWNER_KEY", `${owner} is the owner; revoking it ends all its logs, and takes --self`);
}

async function isLogged(dir: string, keyId: Hex): Promise<boolean> {
  const reader = await LedgerReader.open(dir).catch(() => undefined);
  return [...(reader?.events(KEY_REVOCATION) ?? [])].some(
    ({ entry: { body } }) => isObject(body) && body.key_id === keyId,
  );
}
