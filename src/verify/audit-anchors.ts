import { AnchorClient, type LogState } from "../chain/anchor";
import type { Anchor } from "../chain/anchor-events";
import type { Connection } from "../chain/connection";
import { chainLabel } from "../chain/network";
import type { KeyRotation } from "../chain/rotation";
import { checkpointsConflict, type Checkpoint, type Hex } from "../core/checkpoint";
import { combine, finding, type Findings } from "./verdict";

/** What one chain holds of a log. */
export interface Witnessed {
  log: LogState;
  anchors: Anchor[];
  signers: Hex[];
}

/** The ledger as it was recomputed. `checkpoints` has those whose size some anchor names. */
export interface Recomputed {
  size: number;
  checkpoints: Map<number, Checkpoint>;
  rotations: KeyRotation[];
}

/** The logs with these ids, and all their predecessors and successors, which a vendor might rather not name. */
export async function readWitnessed(chain: Connection, logIds: readonly Hex[]): Promise<Witnessed[]> {
  const client = new AnchorClient(chain);
  const found: Witnessed[] = [];
  const ids = new Set(logIds);
  for (const id of ids) {
    const log = await client.log(id);
    if (!log) continue;
    for (const linked of [log.predecessor, log.successor]) if (linked) ids.add(linked);
    const signers = (await client.signers(id)).map(({ signer }) => signer);
    found.push({ log, anchors: await client.anchors(id), signers: [log.signer, ...signers] });
  }
  return found;
}

/** Holds every anchor to the checkpoint of its size: the root, and the counts that light the lantern. */
export async function compareAnchors(
  chain: Connection,
  logs: Witnessed[],
  ledger: Recomputed,
): Promise<Findings> {
  const label = chainLabel(chain.network);
  if (logs.length === 0) {
    return finding("evm", "unchecked", `${label} has no such log; check the log's id and the network file`);
  }
  const warnings: string[] = [];
  const matched: Anchor[] = [];
  for (const { log, anchors } of logs) {
    const strays = anchors.filter((anchor) => mismatch(anchor, ledger) !== undefined);
    const stray = strays.find(({ size }) => size <= (log.lastGoodSize ?? Infinity));
    if (stray) {
      const reason = `block ${stray.blockNumber} of ${label} anchors ${stray.size} entries, ${mismatch(stray, ledger)}`;
      return finding("evm", "invalid", reason);
    }
    if (log.closed)
      warnings.push(`log ${log.id} is closed, and its owner stands by ${log.lastGoodSize} entries`);
    if (log.revoked && !log.closed) warnings.push(`the key of log ${log.id} is revoked`);
    if (strays.length > 0) {
      warnings.push(
        `${strays.length} anchors of log ${log.id} are of a history that its owner disputes and this ledger lacks`,
      );
    }
    const disputed = new Set(strays);
    for (const anchor of anchors) if (!disputed.has(anchor)) matched.push(anchor);
  }
  return combine(
    { warnings },
    await coverage(chain, matched, ledger.size),
    appointments(logs, ledger.rotations),
  );
}

function mismatch(anchor: Anchor, { size, checkpoints }: Recomputed): string | undefined {
  if (anchor.size > size) return `but the ledger has only ${size}`;
  const own = checkpoints.get(anchor.size);
  if (!own) return "but no batch of the ledger ends there";
  if (own.root !== anchor.root) return `with root ${anchor.root}, but the ledger gives ${own.root}`;
  if (own.pauses !== anchor.pauses) return `with ${anchor.pauses} pauses, but the ledger holds ${own.pauses}`;
  return checkpointsConflict(own, anchor)
    ? "with other counts or another time than the ledger's seal"
    : undefined;
}

/** What the final anchors verify, and apart from it what is still to come, so that a growing log shows both. */
async function coverage(chain: Connection, matched: Anchor[], size: number): Promise<Findings> {
  const label = chainLabel(chain.network);
  if (matched.length === 0) return finding("evm", "pending", `${label} has no anchor of this ledger yet`);
  const agree = `every anchor on ${label} agrees (${matched.length} in all)`;
  const finalBlock = await chain.finalBlockNumber();
  const largestFirst = matched.toSorted((a, b) => b.size - a.size);
  const final = largestFirst.find(({ blockNumber }) => blockNumber <= finalBlock);
  if (!final || !(await chain.isFinal(final)))
    return finding("evm", "pending", `${agree}, but none is final yet`);
  if (final.size === size) return finding("evm", "verified", `${agree}, and they cover all ${size} entries`);
  const awaited = largestFirst[0]?.size === size ? "are anchored, but not final yet" : "wait for an anchor";
  return combine(
    finding("evm", "verified", `${agree}, and final ones cover the first ${final.size} entries`),
    finding("coverage", "pending", `the last ${size - final.size} of ${size} entries ${awaited}`),
  );
}

/** Anyone can sign a rotation to a key of their own. Only the chain shows that the owner appointed it. */
function appointments(logs: Witnessed[], rotations: KeyRotation[]): Findings {
  const appointed = new Set(logs.flatMap(({ signers }) => signers));
  const warnings = rotations
    .filter(({ new_key }) => !appointed.has(new_key))
    .map(({ new_key }) => `the ledger rotates to key ${new_key}, which was never appointed on this chain`);
  return { warnings };
}
