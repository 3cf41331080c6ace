import { closeSync, fstatSync, openSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { MAX_ENTRY_BYTES } from "../../core/entry";
import { RejectedError } from "../../core/errors";
import { fileError, systemCode } from "../../io/read-file";
import { readAt, withFile } from "../disk";
import { isSegmentName } from "../folder";

/** One file of `log/`, as far as it is known to be durable. */
export interface Segment {
  name: string;
  /** The index of its first entry. */
  first: number;
  /** The bytes in all segments before it. */
  start: number;
  bytes: number;
  /** The CRC-32 of the whole log up to the segment's end. */
  crc: number;
  /** The file's size and times when its content was last checked. Only a closed segment has one. */
  stamp?: string;
}

const NEWLINE = 0x0a;
const CHUNK_BYTES = 128 * 1024;

export function segmentPath(dir: string, name: string): string {
  return join(dir, "log", name);
}

export function listSegments(dir: string): string[] {
  try {
    return readdirSync(join(dir, "log")).filter(isSegmentName).sort();
  } catch (cause) {
    if (systemCode(cause) === "ENOENT") return [];
    throw fileError(join(dir, "log"), cause);
  }
}

/** A segment is named after its first entry's index, and sorts after the one before, whoever named that. */
export function segmentName(first: number, previous = ""): string {
  const name = `${String(first).padStart(16, "0")}.jsonl`;
  return name > previous ? name : `${previous.replace(/(_\d{16})?\.jsonl$/, "")}_${name}`;
}

/** The error for damage at the entry `index`, which names its file and line. */
export function damage(
  dir: string,
  segments: readonly Segment[],
  index: number,
  cause: string,
): RejectedError {
  const segment = segments.findLast(({ first }) => first <= index);
  const place = segment
    ? `${segmentPath(dir, segment.name)}, line ${index - segment.first + 1}`
    : join(dir, "log");
  return new RejectedError("LOG_DAMAGED", `${place}: ${cause}. Restore the log from a backup or an archive`);
}

/** The bytes of a file from `start` up to `end`, or as many as exist. Each chunk overwrites the one before. */
export function* readRange(path: string, start: number, end: number): Generator<Buffer> {
  const buffer = Buffer.allocUnsafe(Math.max(0, Math.min(CHUNK_BYTES, end - start)));
  let fd: number | undefined;
  try {
    fd = openSync(path, "r");
    for (let position = start, chunk; position < end; position += chunk.length) {
      chunk = readAt(fd, position, Math.min(CHUNK_BYTES, end - position), buffer);
      if (chunk.length === 0) return;
      yield chunk;
    }
  } catch (cause) {
    if (systemCode(cause) !== "ENOENT") throw fileError(path, cause);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** The whole lines in a range, each with its newline. It ends early at a line too long to be an entry. */
export function* readLines(path: string, start: number, end: number): Generator<Buffer> {
  let rest: Buffer = Buffer.alloc(0);
  for (const chunk of readRange(path, start, end)) {
    const bytes = Buffer.concat([rest, chunk]);
    let from = 0;
    for (let to; (to = bytes.indexOf(NEWLINE, from)) !== -1; from = to + 1) {
      if (to - from > MAX_ENTRY_BYTES) return;
      yield bytes.subarray(from, to + 1);
    }
    rest = bytes.subarray(from);
    if (rest.length > MAX_ENTRY_BYTES) return;
  }
}

/** Where the last whole line of a file ends. What follows may be a torn entry, if it is short enough. */
export function endOfLines(path: string): number {
  return withFile(path, "r", (fd) => {
    const { size } = fstatSync(fd);
    for (const reach of [1, MAX_ENTRY_BYTES + 1]) {
      const start = Math.max(0, size - reach);
      const last = readAt(fd, start, size - start).lastIndexOf(NEWLINE);
      if (last !== -1) return start + last + 1;
    }
    return size > MAX_ENTRY_BYTES ? size : 0;
  });
}
