import { join } from "node:path";
import type { LedgerReader } from "../ledger/reader";
import { attachCache, emptyCache, isHeadOf, type Cache, type Connection } from "./sqlite-cache";

export interface Progress {
  size: number;
  root: string;
  locked_by: number | null;
}

/** Only what the log holds in clear. No context is copied here, so erasure has nothing to chase. */
const TABLES = `
  CREATE TABLE progress (id INTEGER PRIMARY KEY CHECK (id = 1), size INTEGER NOT NULL, root TEXT NOT NULL, locked_by INTEGER);
  CREATE TABLE reviews (
    pause INTEGER PRIMARY KEY, summary TEXT NOT NULL, status TEXT NOT NULL, resolution INTEGER, release INTEGER);
  CREATE INDEX reviews_by_status ON reviews (status, pause);
  CREATE TABLE withheld (permit INTEGER PRIMARY KEY, refusal INTEGER NOT NULL);
  CREATE TABLE seeds (id TEXT PRIMARY KEY, passed_at INTEGER);
  CREATE TABLE keys (key_hash TEXT PRIMARY KEY, request_hash TEXT NOT NULL, sequence_id INTEGER NOT NULL) WITHOUT ROWID;`;

const COPY_REVIEWS = `BEGIN; ${TABLES}
  INSERT INTO main.progress SELECT * FROM stored.progress;
  INSERT INTO main.reviews SELECT * FROM stored.reviews;
  COMMIT; DETACH stored;`;

export function stateCache(reader: LedgerReader): Cache {
  const usable = (connection: Connection): boolean => {
    const progress = progressOf(connection);
    return !progress || isHeadOf(reader, progress);
  };
  return { path: join(reader.dir, "controller", "state.db"), version: 1, tables: TABLES, usable };
}

/** A private, temporary copy of the reviews, for a process that does not hold the writer's lock. */
export function copyReviews(reader: LedgerReader): Connection {
  const cache = stateCache(reader);
  return attachCache(cache, COPY_REVIEWS) ?? emptyCache(cache);
}

export function progressOf(connection: Connection): Progress | undefined {
  return connection.prepare("SELECT size, root, locked_by FROM progress").get([]) as Progress | undefined;
}
