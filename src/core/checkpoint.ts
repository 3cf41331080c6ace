import type { Seal } from "./entry";

/** The log just after a seal: what a vendor signs, and all that a relayer or a chain ever sees. */
export interface Checkpoint {
  /** Entries in the tree, the seal included. */
  size: number;
  /** 64 lower-case hex digits. */
  root: string;
  batch: number;
  /** DecisionRecords since the log began. */
  records: number;
  /** State 0 records since the log began. */
  pauses: number;
  /** The seal's timestamp, in milliseconds. */
  sealedAt: number;
}

/** The `previous_root` of batch 1. */
export const ZERO_ROOT = "0".repeat(64);

/** The checkpoint of `seal`, given the tree's size and root just after it. */
export function checkpointOf(seal: Seal, size: number, root: string): Checkpoint {
  const { batch, records, pauses, timestamp } = seal;
  return { size, root, batch, records, pauses, sealedAt: Date.parse(timestamp) };
}

/** Hex with a `0x` prefix, as EVM chains write it. Hashes of the ledger and of Bitcoin have none. */
export type Hex = `0x${string}`;

/** A checkpoint with its log's id and the EIP-712 signature of the log's signer. */
export interface SignedCheckpoint extends Checkpoint {
  logId: Hex;
  signature: Hex;
}

/** Whether two checkpoints cannot both be true of one log, judged from their fields alone. */
export function checkpointsConflict(a: Checkpoint, b: Checkpoint): boolean {
  if (a.size === b.size) {
    return (["root", "batch", "records", "pauses", "sealedAt"] as const).some(
      (field) => a[field] !== b[field],
    );
  }
  const [older, newer] = a.size < b.size ? [a, b] : [b, a];
  return newer.batch <= older.batch || newer.records < older.records || newer.pauses < older.pauses;
}
