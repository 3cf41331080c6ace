import { equalBytes } from "../../core/bytes";
import { entryLeafHash, type Entry } from "../../core/entry";
import { damage, readLines, segmentPath } from "../log/segment";
import { subtree, type LogIndex } from "./log-index";
import { BLOCK_LEVEL, BLOCK_SIZE, decodeBlock, hintOf } from "./rows";

/** The durable entries of one block, checked against the tree. */
export interface Block {
  number: number;
  lines: string[];
  leafHashes: Uint8Array[];
  /** The bytes in the log up to the end of the last of `lines`. */
  end: number;
}

/**
 * Reads a block from the log, or only what it has gained since it was read as `begun`. A line that is not what
 * the tree committed to throws `LOG_DAMAGED`.
 */
export function readBlock(index: LogIndex, number: number, begun?: Block): Block {
  const { dir, segments, tables, durable } = index;
  const first = number * BLOCK_SIZE;
  const count = Math.min(BLOCK_SIZE, durable.size - first);
  const row = count === BLOCK_SIZE ? decodeBlock(tables.blocks.get(number)) : undefined;
  const known = index.lastLeafHashes();
  const start = begun?.end ?? (number === 0 ? 0 : decodeBlock(tables.blocks.get(number - 1)).end);
  const { lines = [], leafHashes = [] } = begun ?? {};
  const block: Block = { number, lines: [...lines], leafHashes: [...leafHashes], end: start };
  for (const bytes of linesBetween(index, start, row?.end ?? Infinity)) {
    const place = block.lines.length;
    const line = bytes.toString();
    const hash = leafHashOf(line, bytes);
    const same =
      hash &&
      (row
        ? row.hints.readUInt16BE(2 * place) === hintOf(hash)
        : equalBytes(hash, known[place] as Uint8Array));
    if (!same) break;
    block.leafHashes.push(hash);
    block.end += bytes.length + 1;
    if (block.lines.push(line) === count) break;
  }
  if (block.lines.length < count) {
    throw damage(
      dir,
      segments,
      first + block.lines.length,
      "this entry was changed or removed after it was logged",
    );
  }
  if (
    row &&
    !equalBytes(subtree(block.leafHashes, BLOCK_LEVEL, number), index.storedNode(BLOCK_LEVEL, number))
  ) {
    throw damage(
      dir,
      segments,
      first,
      `one of the ${count} entries from here on was changed after it was logged`,
    );
  }
  return block;
}

/** The lines between two byte offsets of the whole log. It stops at a segment that lacks some. */
function* linesBetween({ dir, segments }: LogIndex, from: number, to: number): Generator<Buffer> {
  let position = from;
  for (const { name, start, bytes } of segments) {
    const end = Math.min(to, start + bytes);
    if (position >= end) continue;
    for (const line of readLines(segmentPath(dir, name), position - start, end - start)) {
      position += line.length;
      yield line.subarray(0, -1);
    }
    if (position < end) return;
  }
}

function leafHashOf(line: string, bytes: Uint8Array): Uint8Array | undefined {
  try {
    return entryLeafHash(JSON.parse(line) as Entry, bytes);
  } catch {
    return undefined;
  }
}
