import type { Checkpoint, Hex } from "../core/checkpoint";
import { UnavailableError } from "../core/errors";
import { eventsOf, type Deployment } from "./contracts";
import { nameOf, OUTCOMES, type Outcome } from "./enums";
import type { RawLog } from "./rpc-values";

/** Where an event was emitted. */
export interface EventPlace {
  chainId: number;
  blockNumber: number;
  blockHash: Hex;
  transaction: Hex;
  logIndex: number;
}

/** A witnessed anchor. It is the first to cover the entries from `previousSize` up to `size`. */
export interface Anchor extends Checkpoint, EventPlace {
  logId: Hex;
  signer: Hex;
  previousSize: number;
  /** Whether `pauses` rose. */
  lit: boolean;
}

/** An anchor that proves only that its root existed. All but its place is the publisher's claim. */
export interface DirectAnchor extends EventPlace {
  root: string;
  publisher: Hex;
  batchId: string;
  lit: boolean;
}

/** Checkpoint `index` of a call changed nothing. */
export interface Rejection extends EventPlace {
  logId: Hex;
  index: number;
  size: number;
  root: string;
  reason: Outcome;
}

export function placeOf(
  { chainId }: Deployment,
  { blockNumber, blockHash, transaction, logIndex }: RawLog,
): EventPlace {
  return { chainId, blockNumber, blockHash, transaction, logIndex };
}

/** The witnessed anchors among `logs`, such as those of a receipt. */
export function anchorsIn(deployment: Deployment, logs: readonly RawLog[]): Anchor[] {
  return eventsOf(deployment, "anchor", "CheckpointAnchored", logs).map(({ args, log }) => ({
    logId: args.logId,
    signer: args.signer,
    previousSize: Number(args.previousSize),
    size: Number(args.size),
    root: args.root.slice(2),
    batch: Number(args.batch),
    records: Number(args.records),
    pauses: Number(args.pauses),
    sealedAt: Number(args.sealedAt),
    lit: args.lit,
    ...placeOf(deployment, log),
  }));
}

/** The direct anchors among `logs`. Each is two events: the root and the publisher are in the first. */
export function directAnchorsIn(deployment: Deployment, logs: readonly RawLog[]): DirectAnchor[] {
  const batches = new Map(
    eventsOf(deployment, "anchor", "TMLBatch", logs).map(({ args, log }) => [
      `${log.blockHash}/${log.logIndex + 1}`,
      args,
    ]),
  );
  return eventsOf(deployment, "anchor", "DirectAnchored", logs).map(({ args, log }) => {
    const batch = batches.get(`${log.blockHash}/${log.logIndex}`);
    if (!batch)
      throw new UnavailableError("EVENTS_MISSING", `the node left out an event of block ${log.blockNumber}`);
    return {
      ...args,
      root: batch.merkleRoot.slice(2),
      publisher: batch.publisher,
      ...placeOf(deployment, log),
    };
  });
}

/** The rejected checkpoints among `logs`. */
export function rejectionsIn(deployment: Deployment, logs: readonly RawLog[]): Rejection[] {
  return eventsOf(deployment, "anchor", "CheckpointRejected", logs).map(({ args, log }) => ({
    logId: args.logId,
    index: Number(args.index),
    size: Number(args.size),
    root: args.root.slice(2),
    reason: nameOf(OUTCOMES, args.reason),
    ...placeOf(deployment, log),
  }));
}
