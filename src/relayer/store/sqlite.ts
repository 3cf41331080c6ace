import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { Kysely, sql, SqliteDialect, type SqliteDatabase, type SqliteStatement } from "kysely";
import Database from "libsql";
import { InputError } from "../../core/errors";
import { fileError, systemCode } from "../../io/read-file";
import type { Db, Store, Tables } from "./tables";

export const SQLITE_FILE = "relayer.sqlite";

const CACHED_STATEMENTS = 256;

interface Job {
  work: (db: Db) => Promise<unknown>;
  resolve: (value: unknown) => void;
  reject: (error: unknown) => void;
}

/** A database in a folder. Writes that arrive together share one transaction, and so one flush. */
export class SqliteStore implements Store {
  readonly engine = "sqlite";
  readonly locksRows = false;
  readonly db: Db;
  /** An empty database, whose lock the sender holds. The system releases it however the process ends. */
  readonly #lock: Database.Database;
  readonly #jobs: Job[] = [];
  #flushing?: Promise<void>;

  constructor(folder: string) {
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      const database = new Database(join(folder, SQLITE_FILE));
      database.exec("pragma busy_timeout = 10000; pragma journal_mode = wal; pragma synchronous = full");
      this.db = new Kysely<Tables>({
        dialect: new SqliteDialect({ database: withStatementCache(database) }),
      });
      this.#lock = new Database(join(folder, "sender.lock"));
    } catch (cause) {
      if (systemCode(cause) !== "EEXIST") throw fileError(folder, cause);
      throw new InputError("FILE_ERROR", `${folder}: this is a file, and the database needs a folder`);
    }
  }

  write<T>(work: (db: Db) => Promise<T>): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      this.#jobs.push({ work, resolve: resolve as Job["resolve"], reject });
      this.#flushing ??= this.#flush();
    });
  }

  async lead(): Promise<boolean> {
    try {
      if (!this.#lock.inTransaction) this.#lock.exec("begin immediate");
      return true;
    } catch (error) {
      if (systemCode(error) === "SQLITE_BUSY") return false;
      throw error;
    }
  }

  async close(): Promise<void> {
    await this.#flushing;
    await this.db.destroy();
    this.#lock.close();
  }

  async #flush(): Promise<void> {
    while (this.#jobs.length > 0) {
      await nextTurn();
      await this.#commit(this.#jobs.splice(0));
    }
    this.#flushing = undefined;
  }

  async #commit(jobs: Job[]): Promise<void> {
    try {
      const results = await this.db.connection().execute((db) => runTogether(db, jobs));
      jobs.forEach((job, index) => job.resolve(results[index]));
    } catch (error) {
      // Nothing was written. Each job runs again alone, so that one failure does not take the rest with it.
      if (jobs.length === 1) jobs[0]?.reject(error);
      else for (const job of jobs) await this.#commit([job]);
    }
  }
}

/** Preparing a statement costs more than running it, and its memory is freed only by the garbage collector. */
function withStatementCache(database: Database.Database): SqliteDatabase {
  const statements = new Map<string, SqliteStatement>();
  return {
    get inTransaction() {
      return database.inTransaction;
    },
    close() {
      statements.clear();
      database.close();
    },
    prepare(text) {
      // Lists of every length make statements of their own.
      if (statements.size >= CACHED_STATEMENTS) statements.clear();
      const statement = statements.get(text) ?? (database.prepare(text) as SqliteStatement);
      statements.set(text, statement);
      return statement;
    },
  };
}

async function runTogether(db: Db, jobs: Job[]): Promise<unknown[]> {
  // A deferred transaction would fail, not wait, if another process wrote after its first read.
  await sql`begin immediate`.execute(db);
  try {
    const results = [];
    for (const { work } of jobs) results.push(await work(db));
    await sql`commit`.execute(db);
    return results;
  } catch (error) {
    // After some failures, such as a full disk, SQLite has rolled back already.
    await sql`rollback`.execute(db).catch(() => undefined);
    throw error;
  }
}
