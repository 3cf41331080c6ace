import { fdatasyncSync, ftruncateSync } from "node:fs";
import { join } from "node:path";
import { toHex } from "../../core/bytes";
import { MAX_ENTRY_BYTES } from "../../core/entry";
import { sha256 } from "../../core/sha256";
import { makeFolder, writeDurably } from "../../io/write-file";
import type { LogIndex } from "../cache/log-index";
import { readAt, withFile } from "../disk";
import { segmentPath } from "./segment";

/** Moves the unfinished line that a crash left at the log's end into `torn/`, and describes what it did. */
export async function setTornLineAside({ dir, segments, size }: LogIndex): Promise<string | undefined> {
  const segment = segments.at(-1);
  if (!segment) return undefined;
  const path = segmentPath(dir, segment.name);
  const torn = withFile(path, "r", (fd) => readAt(fd, segment.bytes, MAX_ENTRY_BYTES));
  if (torn.length === 0) return undefined;
  const line = size - segment.first + 1;
  const keptIn = join(dir, "torn", `${segment.name}.${line}.${toHex(sha256(torn)).slice(0, 8)}.torn`);
  await makeFolder(join(dir, "torn"));
  await writeDurably(keptIn, torn);
  withFile(path, "r+", (fd) => {
    ftruncateSync(fd, segment.bytes);
    fdatasyncSync(fd);
  });
  return `${path}, line ${line}: set aside a torn last line of ${torn.length} bytes, never acknowledged, in ${keptIn}`;
}
