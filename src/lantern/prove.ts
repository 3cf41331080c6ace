import { toHex } from "../core/bytes";
import type { Hex } from "../core/checkpoint";
import { InputError, UnavailableError } from "../core/errors";
import { isCount } from "../core/field";
import type { ConsistencyProof, Inclusion, RecordProof } from "../core/proof";
import { chainLabel, type Network } from "../chain/network";
import type { LedgerReader, LoggedEntry } from "../ledger/reader";
import { decodeOts } from "../ots/codec";
import { attestationsOf } from "../ots/timestamp";
import { exportRecord } from "../ots/tree-path";
import { AnchorStore, type StoredAnchor } from "./anchor-store";
import { holds } from "./history";
import { currentLog, readIdentity, type Identity } from "./identity";
import { freshReader, sealedSize } from "./ledger-access";
import { readNetworks } from "./networks";
import { otsBytes, TimestampStore, type StoredTimestamp } from "./timestamp-store";

export interface ProveOptions {
  /** An open reader of the same ledger, which saves opening one. */
  reader?: LedgerReader;
}

export interface ProvedEntry {
  proof: RecordProof;
  /** What the proof still lacks. Prove again later for a complete one. */
  warnings: string[];
}

/** How many of the timestamps that follow an entry are compared, since a later one may reach a block first. */
const CANDIDATES = 16;

/**
 * The proof of a record, or by `index` of any entry, from what the ledger's folder holds. It contacts nothing.
 *
 * @example
 * const { proof, warnings } = await proveEntry("ledger", { sequenceId: 42 });
 */
export async function proveEntry(
  dir: string,
  which: { sequenceId: number } | { index: number },
  options: ProveOptions = {},
): Promise<ProvedEntry> {
  const reader = await freshReader(dir, options.reader);
  const { entry, index } = find(reader, which);
  const include = (size: number): Inclusion => reader.inclusion(index, size);
  const identity = await readIdentity(dir);
  const networks = await readNetworks(dir);
  const { logId, anchors } = await firstAnchors(dir, reader, identity, networks, index);
  const stamp = await earliestTimestamp(dir, reader, identity, index);
  const batch = reader.checkpointCovering(index);
  const proof: RecordProof = {
    format: "tml-proof",
    version: 1,
    kind: "record",
    record: entry,
    index,
    logId,
    inclusion: include(batch?.size ?? reader.size),
    anchors: anchors.map(({ chainId, blockNumber, transaction, size }) => ({
      chainId,
      blockNumber,
      transaction,
      ...include(size),
    })),
    timestamp: stamp && {
      ...include(stamp.size),
      ots: Buffer.from(otsBytes(stamp.timestamp)).toString("base64"),
    },
  };
  const warnings = networks.flatMap((network) => {
    const anchor = anchors.find(({ chainId }) => chainId === network.chainId);
    if (anchor?.final) return [];
    return [`${anchor ? "the anchor is not final" : "not anchored"} yet on ${chainLabel(network)}`];
  });
  if (networks.length === 0) warnings.push("not anchored: the ledger has no network");
  if (!batch) warnings.unshift("the entry's batch is not sealed yet");
  if (!stamp?.block)
    warnings.push(stamp ? "the Bitcoin timestamp is not final yet" : "no Bitcoin timestamp yet");
  return { proof, warnings };
}

/**
 * Proves that the log at size `to`, by default its newest seal, extends the log at size `from` (TML §9.2).
 *
 * @example
 * const proof = await proveExtension("ledger", { from: 1025 });
 */
export async function proveExtension(
  dir: string,
  { from, to }: { from: number; to?: number },
  options: ProveOptions = {},
): Promise<ConsistencyProof> {
  const reader = await freshReader(dir, options.reader);
  const sealed = sealedSize(reader);
  to ??= sealed >= from ? sealed : reader.size;
  if (!isCount(from) || !isCount(to) || from < 1 || from > to || to > reader.size) {
    throw new InputError(
      "TREE_RANGE",
      `no proof leads from size ${from} to size ${to}: both must lie from 1 to ${reader.size}, in order`,
    );
  }
  const networks = await readNetworks(dir);
  const identity = await readIdentity(dir);
  const { logId } = await firstAnchors(dir, reader, identity, networks, to - 1);
  const [older, newer] = [
    { size: from, root: reader.root(from) },
    { size: to, root: reader.root(to) },
  ];
  const path = reader.consistency(from, to);
  return { format: "tml-proof", version: 1, kind: "consistency", logId, older, newer, path };
}

/**
 * The contents of `record.json` and `record.json.ots`, which stock OpenTimestamps tools verify.
 *
 * @example
 * const { document, ots } = exportProof((await proveEntry("ledger", { sequenceId: 42 })).proof);
 */
export function exportProof({ record, index, timestamp }: RecordProof): {
  document: Uint8Array;
  ots: Uint8Array;
} {
  if (!timestamp) {
    throw new UnavailableError(
      "NO_TIMESTAMP",
      "the entry has no timestamp to export yet; run tml anchor --wait",
    );
  }
  return exportRecord(record, index, timestamp, decodeOts(Buffer.from(timestamp.ots, "base64")).timestamp);
}

function find(reader: LedgerReader, which: { sequenceId: number } | { index: number }): LoggedEntry {
  if ("index" in which) return { entry: reader.entry(which.index), index: which.index };
  const found = reader.record(which.sequenceId);
  if (found) return { entry: found.record, index: found.index };
  throw new InputError("NO_SUCH_RECORD", `the log has no record with sequence_id ${which.sequenceId}`);
}

/** A proof names one log: the oldest that anchored the entry, whose anchors are the earliest evidence. */
async function firstAnchors(
  dir: string,
  reader: LedgerReader,
  identity: Identity | undefined,
  networks: readonly Network[],
  index: number,
): Promise<{ logId?: Hex; anchors: StoredAnchor[] }> {
  for (const { id, lastGoodSizes } of identity?.logs ?? []) {
    const undisputed = networks.filter(({ chainId }) => index < (lastGoodSizes?.[chainId] ?? Infinity));
    const found = await Promise.all(
      undisputed.map(({ chainId }) => new AnchorStore(dir, id, chainId).covering(index)),
    );
    const anchors = found.filter(
      (anchor): anchor is StoredAnchor => anchor !== undefined && holds(reader, anchor),
    );
    if (anchors.length > 0) return { logId: id, anchors };
  }
  return { logId: identity && networks.length > 0 ? currentLog(identity).id : undefined, anchors: [] };
}

/** The final timestamp in the earliest block; failing that, the pending one that has come furthest. */
async function earliestTimestamp(
  dir: string,
  reader: LedgerReader,
  identity: Identity | undefined,
  index: number,
): Promise<StoredTimestamp | undefined> {
  const candidates: StoredTimestamp[] = [];
  for (const { id } of identity?.logs ?? []) {
    const store = new TimestampStore(dir, id);
    const sizes = [await store.pendingAbove(index, CANDIDATES), await store.finalAbove(index, CANDIDATES)];
    for (const size of new Set(sizes.flat())) {
      const stamp = await store.intact(size);
      if (stamp && holds(reader, { size, root: toHex(stamp.timestamp.message) })) candidates.push(stamp);
    }
  }
  // A test chain's heights say nothing of time, so Bitcoin itself comes first.
  const rank = ({ block, timestamp }: StoredTimestamp): number => {
    if (block) return block.testChain ? 1 : 0;
    return attestationsOf(timestamp).some(({ kind }) => kind === "bitcoin") ? 2 : 3;
  };
  const height = ({ block }: StoredTimestamp): number => block?.height ?? 0;
  return candidates.sort((a, b) => rank(a) - rank(b) || height(a) - height(b) || a.size - b.size)[0];
}
