import { mkdirSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import Database from "libsql";
import { InputError } from "../core/errors";
import { fileError } from "../io/read-file";

export type Connection = InstanceType<typeof Database>;

const VERSION = 1;

/** Only what the log holds in clear. No context is copied here, so erasure has nothing to chase. */
const TABLES = `
  CREATE TABLE progress (id INTEGER PRIMARY KEY CHECK (id = 1), size INTEGER NOT NULL, root TEXT NOT NULL, locked_by INTEGER);
  CREATE TABLE reviews (
    pause INTEGER PRIMARY KEY, summary TEXT NOT NULL, status TEXT NOT NULL, resolution INTEGER, release INTEGER);
  CREATE INDEX reviews_by_status ON reviews (status, pause);
  CREATE TABLE withheld (permit INTEGER PRIMARY KEY, refusal INTEGER NOT NULL);
  CREATE TABLE seeds (id TEXT PRIMARY KEY, passed_at INTEGER);
  CREATE TABLE keys (key_hash TEXT PRIMARY KEY, request_hash TEXT NOT NULL, sequence_id INTEGER NOT NULL) WITHOUT ROWID;
  PRAGMA user_version = ${VERSION};`;

/** Opens the cache at `path`, or starts an empty one if it is missing, damaged or not `usable`. */
export function openCache(path: string, usable: (connection: Connection) => boolean): Connection {
  try {
    mkdirSync(dirname(path), { recursive: true });
    let connection: Connection | undefined;
    try {
      connection = connect(path);
      if (versionOf(connection, path) === VERSION && usable(connection)) return connection;
    } catch (error) {
      if (error instanceof InputError) {
        connection?.close();
        throw error;
      }
    }
    connection?.close();
    discardCache(path);
    connection = connect(path);
    connection.exec(`BEGIN; ${TABLES} COMMIT;`);
    return connection;
  } catch (cause) {
    throw fileError(path, cause);
  }
}

/** A private, temporary copy of the reviews at `path`, for a process that does not hold the writer's lock. */
export function copyCache(path: string, usable: (connection: Connection) => boolean): Connection {
  const connection = new Database("");
  connection.exec(TABLES);
  try {
    connection.prepare("ATTACH ? AS stored").run([`${pathToFileURL(path).href}?mode=ro`]);
    if (versionOf(connection, path, "stored") === VERSION) {
      connection.exec(`BEGIN;
        INSERT INTO main.progress SELECT * FROM stored.progress;
        INSERT INTO main.reviews SELECT * FROM stored.reviews;
        COMMIT; DETACH stored;`);
      if (usable(connection)) return connection;
    }
  } catch (error) {
    if (error instanceof InputError) throw error;
  }
  connection.close();
  const empty = new Database("");
  empty.exec(TABLES);
  return empty;
}

export function discardCache(path: string): void {
  for (const suffix of ["", "-wal", "-shm"]) rmSync(path + suffix, { force: true });
}

function connect(path: string): Connection {
  const connection = new Database(path);
  // A power cut may lose the last commits but never the file's integrity, and the log supplies the rest.
  connection.exec("PRAGMA busy_timeout = 2000; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;");
  return connection;
}

function versionOf(connection: Connection, path: string, schema = "main"): number {
  const { user_version: version } = connection.prepare(`PRAGMA ${schema}.user_version`).get() as {
    user_version: number;
  };
  if (version <= VERSION) return version;
  throw new InputError(
    "NEWER_VERSION",
    `${path}: format version ${version} is newer than this program's ${VERSION}; upgrade, or delete this cache`,
  );
}
