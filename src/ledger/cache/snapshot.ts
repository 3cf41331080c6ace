import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { toHex } from "../../core/bytes";
import { sha256 } from "../../core/sha256";
import { LogIndex, type IndexState } from "./log-index";

const statePath = (dir: string): string => join(dir, "cache", "state.json");

/** The saved index, or an empty one if the cache is missing, damaged or of another version. */
export function loadSnapshot(dir: string): LogIndex {
  try {
    const { version, sum, state } = JSON.parse(readFileSync(statePath(dir), "utf8")) as Record<
      string,
      unknown
    >;
    if (version === 1 && sum === toHex(sha256(JSON.stringify(state))))
      return new LogIndex(dir, state as IndexState);
  } catch {
    // Whatever is wrong with a cache, the log can replace it.
  }
  return new LogIndex(dir);
}

/** Only the holder of the writer's lock may save, and only while every entry is committed. */
export function saveSnapshot(index: LogIndex): void {
  const path = statePath(index.dir);
  const state = JSON.stringify(index.state);
  mkdirSync(join(index.dir, "cache"), { recursive: true });
  for (const table of Object.values(index.tables)) table.save();
  writeFileSync(`${path}.tmp`, `{"version":1,"sum":"${toHex(sha256(state))}","state":${state}}\n`);
  renameSync(`${path}.tmp`, path);
}
