import { join } from "node:path";
import { z } from "zod";
import { AnchorClient, closeLog as closing, openLog, type LogState } from "../chain/anchor";
import type { Connection } from "../chain/connection";
import type { Network } from "../chain/network";
import { openConnection } from "../chain/network-file";
import { bytes32Schema } from "../chain/values";
import type { Write } from "../chain/write";
import type { Hex } from "../core/checkpoint";
import { InputError } from "../core/errors";
import { readStored, removeDurably, writeStored } from "../io/stored";
import { LedgerReader } from "../ledger/reader";
import { AnchorStore } from "./anchor-store";
import { holds } from "./history";
import { currentLog, requireIdentity, successorOf, writeIdentity, type Identity } from "./identity";
import { Keyring } from "./keyring";
import { requireNetworks } from "./networks";
import { deliver, post } from "./outbox";
import { carryOut, ownerAccount, type SentWrite } from "./owner";
import { signerAddress } from "./revoke";
import { exclusively, Rotation, type RotateOptions } from "./rotation";

const LOG_SUCCESSION = "tml.log_succession";

export interface CloseOptions extends RotateOptions {
  /** Keep the signing key. By default it is replaced, since whoever forked the old log could fork the new. */
  keepKey?: boolean;
}

export interface CloseResult {
  closed: Hex;
  /** By chain id, the size of the closed log's last anchor that agrees with the ledger. */
  lastGoodSizes: Record<string, number>;
  successor: Hex;
  signer: Hex;
  /** Whether the entries are in the log. If not, they wait for the ledger's writer. */
  logged: boolean;
  sent: SentWrite[];
}

/** `replacing` is the signing key that the closing does away with. */
const journalSchema = z.object({ logId: bytes32Schema, replacing: z.string().optional() });

/**
 * Closes the ledger's log on each chain at its last good size, and opens a successor that names it. The ledger
 * then anchors its whole history in the successor, and old records keep their proofs in the closed log. After
 * an `UnavailableError` or a crash, call it again: it finishes the same closing.
 *
 * @example
 * const { successor, lastGoodSizes } = await closeLog("ledger", { reason: "compromised" });
 */
export async function closeLog(dir: string, options: CloseOptions = {}): Promise<CloseResult> {
  await requireIdentity(dir);
  return exclusively(dir, () => close(dir, options));
}

async function close(dir: string, options: CloseOptions): Promise<CloseResult> {
  const [identity, networks] = [await requireIdentity(dir), await requireNetworks(dir)];
  const keys = new Keyring(dir, options);
  const owner = ownerAccount(identity.owner, keys, options);
  const reader = await LedgerReader.open(dir);
  const path = join(dir, "anchors", "closing.json");
  const held = await signerAddress(keys, identity, options);
  const journal = (await readStored(path, journalSchema)) ?? {
    logId: (await reopenedLog(identity, networks, options)) ?? currentLog(identity).id,
    replacing: options.keepKey ? undefined : held,
  };
  const position = identity.logs.findIndex(({ id }) => id === journal.logId);
  const old = identity.logs[position];
  if (!old) throw new InputError("BAD_STATE", `${path}: names a log that the ledger never had`);
  const successor = successorOf(identity, position);
  const rotation =
    journal.replacing === held
      ? await Rotation.begin(keys, identity, successor.id, options)
      : await Rotation.unfinished(keys, identity);
  await writeStored(path, journal);
  const signer = rotation?.entry.new_key ?? held;
  const lastGoodSizes = { ...old.lastGoodSizes };

  // Closing comes first, since it is what stops a thief.
  const plan = async (connection: Connection): Promise<Write[]> => {
    const client = new AnchorClient(connection);
    const log = await client.log(old.id);
    const writes: Write[] = [];
    if (log) {
      const size = log.lastGoodSize ?? (await lastGoodSize(dir, reader, client, log));
      lastGoodSizes[connection.network.chainId] = size;
      if (!log.closed) writes.push(closing(old.id, size));
    }
    writes.push(...((await rotation?.revocations(connection, log)) ?? []));
    if (await client.log(successor.id)) return writes;
    return [...writes, openLog({ name: successor.name, signer, predecessor: log?.id })];
  };
  const outcome = await carryOut(networks, owner, plan, options);
  if (outcome.done.length === 0) outcome.requireAll();
  old.lastGoodSizes = lastGoodSizes;
  identity.logs[position + 1] = successor;
  await writeIdentity(dir, identity);
  await rotation?.post();
  if (outcome.done.length === networks.length) {
    const body = { version: 1, closed_log_id: old.id, log_id: successor.id, last_good_sizes: lastGoodSizes };
    await post(dir, LOG_SUCCESSION, successor.id, body);
  }
  const logged = await deliver(dir, options.onNotice);
  outcome.requireAll();
  await rotation?.finish();
  await removeDurably(path);
  return { closed: old.id, lastGoodSizes, successor: successor.id, signer, logged, sent: outcome.sent };
}

/** The log that was closed last, if a reorganisation has taken back a part of that closing on some chain. */
async function reopenedLog(
  identity: Identity,
  networks: Network[],
  { signal }: CloseOptions,
): Promise<Hex | undefined> {
  const { predecessor } = currentLog(identity);
  if (!predecessor) return undefined;
  const asking = networks.map(async (network) =>
    new AnchorClient(await openConnection(network, { signal })).log(predecessor),
  );
  const answers = await Promise.allSettled(asking);
  return answers.some((answer) => answer.status === "fulfilled" && answer.value && !answer.value.successor)
    ? predecessor
    : undefined;
}

/** The size of the log's newest anchor that the ledger holds. */
async function lastGoodSize(
  dir: string,
  reader: LedgerReader,
  client: AnchorClient,
  { id, head }: LogState,
): Promise<number> {
  await reader.refresh();
  if (!head || holds(reader, head)) return head?.size ?? 0;
  // A stored receipt spares the search before it, if the chain still has it.
  let [above, fromBlock] = [0, undefined as number | undefined];
  for await (const stored of new AnchorStore(dir, id, client.connection.network.chainId).descending()) {
    if (!holds(reader, stored) || !(await client.connection.isFinal(stored))) continue;
    [above, fromBlock] = [stored.size, stored.blockNumber];
    break;
  }
  const later = await client.anchors(id, { above, fromBlock });
  return later.findLast((anchor) => holds(reader, anchor))?.size ?? above;
}
