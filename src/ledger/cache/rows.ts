import { join } from "node:path";
import type { Checkpoint } from "../../core/checkpoint";
import { Table } from "./table";

/** The cache describes blocks of 32 entries. Anything finer is recomputed from the block's own lines. */
export const BLOCK_LEVEL = 5;
export const BLOCK_SIZE = 2 ** BLOCK_LEVEL;

export type Tables = Record<"nodes" | "blocks" | "checkpoints" | "events", Table>;

export function createTables(dir: string): Tables {
  const table = (name: string, width: number): Table => new Table(join(dir, "cache", name), width);
  return {
    nodes: table("nodes", 32),
    blocks: table("blocks", 16 + 2 * BLOCK_SIZE),
    checkpoints: table("checkpoints", 64),
    events: table("events", 16),
  };
}

/** Nodes from `BLOCK_LEVEL` up are stored in the order in which they become complete. */
export function nodeRow(level: number, index: number): number {
  const height = level - BLOCK_LEVEL;
  let row = height;
  for (let before = (index + 1) * 2 ** height - 1; before > 0; before = Math.floor(before / 2)) row += before;
  return row;
}

export interface BlockRow {
  /** The bytes in the log up to the block's end. */
  end: number;
  /** The last `sequence_id` up to the block's end, or -1. */
  lastSequenceId: number;
  /** Two bytes of each leaf hash: enough to say which line of a changed block it was. */
  hints: Buffer;
}

/** `leafHashes` lie end to end. */
export function encodeBlock(end: number, lastSequenceId: number, leafHashes: Uint8Array): Buffer {
  const row = numbers([end, lastSequenceId], 2 * BLOCK_SIZE);
  for (let line = 0; line < BLOCK_SIZE; line++)
    row.writeUInt16BE(hintOf(leafHashes, 32 * line), 16 + 2 * line);
  return row;
}

export function decodeBlock(row: Buffer): BlockRow {
  return { end: row.readDoubleBE(0), lastSequenceId: row.readDoubleBE(8), hints: row.subarray(16) };
}

export function hintOf(leafHash: Uint8Array, at = 0): number {
  return (leafHash[at] as number) * 256 + (leafHash[at + 1] as number);
}

export function encodeCheckpoint({ size, records, pauses, sealedAt, root }: Checkpoint): Buffer {
  const row = numbers([size, records, pauses, sealedAt], 32);
  row.write(root, 32, "hex");
  return row;
}

export function decodeCheckpoint(row: Buffer, batch: number): Checkpoint {
  return {
    size: checkpointSize(row),
    root: row.toString("hex", 32),
    batch,
    records: row.readDoubleBE(8),
    pauses: row.readDoubleBE(16),
    sealedAt: row.readDoubleBE(24),
  };
}

export function checkpointSize(row: Buffer): number {
  return row.readDoubleBE(0);
}

/** The events of one kind form a chain: `previous` is the row of the one before, or -1. */
export function encodeEvent(index: number, previous: number): Buffer {
  return numbers([index, previous]);
}

export function decodeEvent(row: Buffer): { index: number; previous: number } {
  return { index: row.readDoubleBE(0), previous: row.readDoubleBE(8) };
}

function numbers(values: number[], room = 0): Buffer {
  const row = Buffer.allocUnsafe(8 * values.length + room);
  values.forEach((value, place) => row.writeDoubleBE(value, 8 * place));
  return row;
}
