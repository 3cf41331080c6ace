import { statSync } from "node:fs";
import { setImmediate as nextTurn } from "node:timers/promises";
import { crc32 } from "node:zlib";
import { readBlock } from "../cache/block";
import type { LogIndex } from "../cache/log-index";
import { BLOCK_SIZE } from "../cache/rows";
import { CacheFault } from "../cache/table";
import { damage, listSegments, readRange, segmentPath, type Segment } from "./segment";

/** File times are coarse, so a file changed this recently could change again under the same stamp. */
const SETTLE_MS = 20;

/**
 * Checks that the segments still hold what the index says, reading only the closed ones whose size or
 * times have changed, and the open one if asked. It yields to the event loop between reads.
 */
export async function checkSegments(index: LogIndex, { open }: { open: boolean }): Promise<void> {
  const { dir } = index;
  const segments = index.segments.slice();
  const names = listSegments(dir);
  for (const [place, segment] of segments.entries()) {
    if (names[place] !== segment.name) {
      const cause = names.includes(segment.name)
        ? `${names[place]} was put before this file`
        : "this file is missing";
      throw damage(dir, [segment], segment.first, cause);
    }
  }
  for (const [place, segment] of segments.entries()) {
    if (place % 32 === 31) await nextTurn();
    const next = segments[place + 1];
    const { size, ino, mtimeMs, ctimeMs } = statSync(segmentPath(dir, segment.name));
    const stamp = [size, ino, mtimeMs, ctimeMs].join();
    if (stamp === segment.stamp) continue;
    const settled = Math.abs(Date.now() - ctimeMs) > SETTLE_MS;
    if (next || open || size < segment.bytes) {
      for (const _ of compareSegment(index, segment)) await nextTurn();
    }
    if (next && size > segment.bytes)
      throw damage(dir, [segment], next.first, "this was added to a closed file");
    if (next && settled) segment.stamp = stamp;
  }
}

/** Compares a segment with its checksum, one chunk at each step, and throws at the first changed line. */
export function* compareSegment(index: LogIndex, segment: Segment): Generator<void> {
  const { dir, segments } = index;
  const place = segments.indexOf(segment);
  const { bytes, crc: expected } = segment;
  let crc = segments[place - 1]?.crc ?? 0;
  for (const chunk of readRange(segmentPath(dir, segment.name), 0, bytes)) {
    crc = crc32(chunk, crc);
    yield;
  }
  if (crc === expected) return;
  const end = Math.min(segments[place + 1]?.first ?? Infinity, index.durable.size);
  try {
    for (let block = Math.floor(segment.first / BLOCK_SIZE); block * BLOCK_SIZE < end; block++) {
      readBlock(index, block);
    }
  } catch (error) {
    if (!(error instanceof CacheFault)) throw error;
  }
  throw damage(dir, [segment], segment.first, "this file was changed, at this line or a later one");
}
