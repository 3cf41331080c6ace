import { isUtf8 } from "node:buffer";
import { statSync } from "node:fs";
import { crc32 } from "node:zlib";
import { parseEntry } from "../../core/entry";
import { InputError, TmlError } from "../../core/errors";
import { LogIndex } from "../cache/log-index";
import { CacheFault } from "../cache/table";
import type { Extent, Mark } from "./lock";
import { damage, listSegments, readLines, segmentPath, type Segment } from "./segment";

const COMMIT_EVERY = 65_536;

/**
 * Reads the entries of `extent` that the index lacks, holding each to the log's rules.
 * `onProgress` is called now and then, with every entry so far committed.
 */
export function scan(index: LogIndex, { mark, tail }: Extent, onProgress?: () => void): void {
  const { dir, segments } = index;
  const limit = tail ? Infinity : (mark?.size ?? 0);
  const names = listSegments(dir).filter((name) => !tail || name <= tail.name);
  checkMark(index, mark);
  for (const name of names.slice(Math.max(0, segments.length - 1))) {
    const last = segments.at(-1);
    const segment = last?.name === name ? last : index.startSegment(name, index.size);
    const path = segmentPath(dir, name);
    const end = name === tail?.name ? tail.end : statSync(path).size;
    checkName(index, segment);
    for (const line of readLines(path, segment.bytes, end)) {
      if (index.size >= limit) break;
      take(index, segment, line);
      checkMark(index, mark);
      if (index.size % COMMIT_EVERY !== 0) continue;
      index.commit();
      onProgress?.();
    }
    if (segment.bytes >= end) continue;
    if (index.size >= limit) break;
    throw damage(dir, segments, index.size, "the line is cut short, or longer than 1 MiB");
  }
  if (mark && index.size < mark.size) {
    throw damage(dir, segments, index.size, `the log ends here, but ${mark.size} entries were acknowledged`);
  }
  index.commit();
}

/** Runs `work`. If it meets a damaged cache, rebuilds the cache from the log and runs it again. */
export function mending<T>(index: LogIndex, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof CacheFault)) throw error;
  }
  const rebuilt = new LogIndex(index.dir);
  scan(rebuilt, { mark: { size: index.durable.size, crc: index.crc } });
  for (const name of Object.keys(index.tables) as (keyof LogIndex["tables"])[]) {
    index.tables[name].mend(rebuilt.tables[name]);
  }
  return work();
}

function take(index: LogIndex, segment: Segment, line: Buffer): void {
  const bytes = line.subarray(0, -1);
  try {
    if (!isUtf8(bytes)) throw new InputError("BAD_ENCODING", "the line is not UTF-8");
    index.add(parseEntry(bytes.toString()), bytes);
  } catch (error) {
    if (!(error instanceof TmlError)) throw error;
    throw damage(index.dir, index.segments, index.size, error.message.replace(/^line 1, /, ""));
  }
  segment.bytes += line.length;
  segment.crc = crc32(line, segment.crc);
}

function checkMark(index: LogIndex, mark: Mark | undefined): void {
  if (index.size !== mark?.size || index.crc === mark.crc) return;
  throw damage(
    index.dir,
    index.segments,
    index.size - 1,
    "this entry or an earlier one was changed after it was logged",
  );
}

/** Where segments are named after their first entries, a name shows a missing segment even with no cache. */
function checkName({ dir, segments }: LogIndex, segment: Segment): void {
  const named = /^\d{16}\.jsonl$/.test(segment.name) ? Number.parseInt(segment.name, 10) : 0;
  // Another program may number its segments from 1 instead.
  if (named <= segment.first || Number.parseInt(segments[0]?.name ?? "", 10) === 1) return;
  throw damage(
    dir,
    [segment],
    segment.first,
    `the ${named - segment.first} entries before this line are missing`,
  );
}
