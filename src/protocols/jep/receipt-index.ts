import { hash } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import {
  attachCache,
  discardCache,
  isHeadOf,
  openCache,
  type Cache,
  type Connection,
} from "../../controller/sqlite-cache";
import type { LedgerReader } from "../../ledger/reader";

/** A writer moves its names to disk when it holds this many. That bounds its memory, and what a start reads. */
const SAVE_AFTER_NAMES = 2_048;

const TABLES = `
  CREATE TABLE progress (id INTEGER PRIMARY KEY CHECK (id = 1), size INTEGER NOT NULL, root TEXT NOT NULL);
  CREATE TABLE names (key INTEGER NOT NULL, position INTEGER NOT NULL, PRIMARY KEY (key, position)) WITHOUT ROWID;`;

const SQL = {
  progress: "SELECT size, root FROM progress",
  saveProgress: "REPLACE INTO progress VALUES (1, ?, ?)",
  saveNames: "INSERT OR IGNORE INTO names SELECT value ->> 0, value ->> 1 FROM json_each(?)",
  // One row, since the driver takes far longer over a list of rows.
  positions: "SELECT json_group_array(position) AS list FROM names WHERE key = ? AND position < ?",
};

/**
 * Where in a log each name may be: the latest in memory, and the others in `cache/jep.db`. Names are kept as short
 * hashes, so the caller checks each entry that it is pointed to.
 */
export class ReceiptIndex {
  /** The entries before this one are indexed. */
  size = 0;
  #saved = 0;
  #unsaved = new Map<number, number[]>();
  #saveAt = SAVE_AFTER_NAMES;
  #store: { connection: Connection; positions: ReturnType<Connection["prepare"]> } | undefined;
  readonly #cache: Cache;

  /** `writes` is for the holder of the writer's lock. */
  constructor(
    private readonly reader: LedgerReader,
    private readonly writes: boolean,
  ) {
    const path = join(reader.dir, "cache", "jep.db");
    this.#cache = { path, version: 1, tables: TABLES, usable: (connection) => this.#reach(connection) > 0 };
    const connection = existsSync(path) && (writes ? openCache(this.#cache) : attachCache(this.#cache));
    if (connection) this.size = this.#saved = this.#reach(this.#use(connection));
  }

  /** Takes the next entry that has any names. */
  add(position: number, names: string[]): void {
    for (const key of names.map(keyOf)) {
      const known = this.#unsaved.get(key);
      if (known) known.push(position);
      else this.#unsaved.set(key, [position]);
    }
    this.size = position + 1;
    if (this.writes && this.#unsaved.size >= this.#saveAt) this.#save();
  }

  /** In the order of the log. If the file proves damaged, it gives nothing and starts again from size 0. */
  positions(name: string): number[] | undefined {
    const key = keyOf(name);
    try {
      const row = this.#store?.positions.get([key, this.#saved]) as { list: string } | undefined;
      const saved = row ? (JSON.parse(row.list) as number[]).sort((a, b) => a - b) : [];
      return [...saved, ...(this.#unsaved.get(key) ?? [])];
    } catch {
      this.close();
      if (this.writes) discardCache(this.#cache.path);
      this.#unsaved.clear();
      this.size = this.#saved = 0;
      return undefined;
    }
  }

  close(): void {
    this.#store?.connection.close();
    this.#store = undefined;
  }

  #use(connection: Connection): Connection {
    this.#store = { connection, positions: connection.prepare(SQL.positions) };
    return connection;
  }

  /** How many entries of this log a file covers. */
  #reach(connection: Connection): number {
    const saved = connection.prepare(SQL.progress).get([]) as { size: number; root: string } | undefined;
    return saved && isHeadOf(this.reader, saved) ? saved.size : 0;
  }

  /** A cache that cannot be saved costs memory and nothing else, so it is tried again later. */
  #save(): void {
    const rows = [...this.#unsaved].flatMap(([key, positions]) => positions.map((at) => [key, at]));
    try {
      const connection = this.#store?.connection ?? this.#use(openCache(this.#cache));
      connection.transaction(() => {
        connection.prepare(SQL.saveNames).run([JSON.stringify(rows)]);
        connection.prepare(SQL.saveProgress).run([this.size, this.reader.root(this.size)]);
      })();
      this.#saved = this.size;
      this.#unsaved = new Map();
    } catch {
      // The names stay in memory.
    }
    this.#saveAt = this.#unsaved.size + SAVE_AFTER_NAMES;
  }
}

function keyOf(name: string): number {
  return Number.parseInt(hash("sha256", name).slice(0, 12), 16);
}
