import { mkdirSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import Database from "libsql";
import { InputError } from "../core/errors";
import { fileError } from "../io/read-file";
import type { LedgerReader } from "../ledger/reader";

export type Connection = InstanceType<typeof Database>;

/** A SQLite file that holds only what can be read again from the log. */
export interface Cache {
  path: string;
  version: number;
  /** The statements that make its tables. */
  tables: string;
  /** Whether what it holds is of this log. */
  usable(connection: Connection): boolean;
}

/** Whether the head that a cache has reached is one of this log. */
export function isHeadOf(reader: LedgerReader, { size, root }: { size: number; root: string }): boolean {
  return size <= reader.size && reader.root(size) === root;
}

/** For the holder of the writer's lock. A cache that is missing, damaged or not usable starts empty. */
export function openCache(cache: Cache): Connection {
  const { path, version, tables } = cache;
  try {
    mkdirSync(dirname(path), { recursive: true });
    const stored = ifSound(
      () => new Database(path),
      (connection) => isCurrent(tuned(connection), cache, "main") && cache.usable(connection),
    );
    if (stored) return stored;
    discardCache(path);
    const connection = tuned(new Database(path));
    connection.exec(`BEGIN; ${tables} PRAGMA user_version = ${version}; COMMIT;`);
    return connection;
  } catch (cause) {
    throw fileError(path, cause);
  }
}

/**
 * For any other process: a private, temporary database with the cache attached, read-only, as `stored`.
 * `prepare` runs before the cache is judged. Gives nothing if it is missing, damaged or not usable.
 */
export function attachCache(cache: Cache, prepare = ""): Connection | undefined {
  return ifSound(
    () => new Database(""),
    (connection) => {
      connection.prepare("ATTACH ? AS stored").run([`${pathToFileURL(cache.path).href}?mode=ro`]);
      if (!isCurrent(connection, cache, "stored")) return false;
      if (prepare) connection.exec(prepare);
      return cache.usable(connection);
    },
  );
}

/** A private, temporary cache with nothing in it. */
export function emptyCache({ tables }: Cache): Connection {
  const connection = new Database("");
  connection.exec(tables);
  return connection;
}

export function discardCache(path: string): void {
  for (const suffix of ["", "-wal", "-shm"]) rmSync(path + suffix, { force: true });
}

function ifSound(open: () => Connection, check: (connection: Connection) => boolean): Connection | undefined {
  let connection: Connection | undefined;
  try {
    connection = open();
    if (check(connection)) return connection;
  } catch (error) {
    if (error instanceof InputError) {
      connection?.close();
      throw error;
    }
  }
  connection?.close();
  return undefined;
}

function tuned(connection: Connection): Connection {
  // A power cut may lose the last commits but never the file's integrity, and the log supplies the rest.
  connection.exec("PRAGMA busy_timeout = 2000; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;");
  return connection;
}

function isCurrent(connection: Connection, { path, version }: Cache, schema: string): boolean {
  const { user_version: found } = connection.prepare(`PRAGMA ${schema}.user_version`).get() as {
    user_version: number;
  };
  if (found <= version) return found === version;
  throw new InputError(
    "NEWER_VERSION",
    `${path}: format version ${found} is newer than this program's ${version}; upgrade, or delete this cache`,
  );
}
