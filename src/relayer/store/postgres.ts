import { setTimeout as sleep } from "node:timers/promises";
import { Kysely, PostgresDialect } from "kysely";
import { Client, DatabaseError, Pool, TypeOverrides, types, type ClientConfig } from "pg";
import type { Db, Store, Tables } from "./tables";

/** "tmlr" and 2: the advisory lock that the sender holds. */
const TAKE_SENDER_LOCK = "select pg_try_advisory_lock(1953328242, 2) as held";

/** How long a sender that hangs, or is cut off, keeps its lock before the server ends its session. */
const SENDER_TIMEOUT_MS = 30_000;

/** A hung replica's rows are freed in the same time. PgBouncer would refuse this as a connection's parameter. */
const LIMIT_TRANSACTIONS = `set idle_in_transaction_session_timeout = ${SENDER_TIMEOUT_MS}`;

const DEADLOCK = "40P01";

/** A database that any number of replicas share. */
export class PostgresStore implements Store {
  readonly engine = "postgres";
  readonly locksRows = true;
  readonly db: Db;
  readonly #config: ClientConfig;
  /** The lock lasts as long as this session does. */
  #session?: { client: Client; held: boolean; heartbeat: NodeJS.Timeout };

  constructor(connectionString: string) {
    const parsers = new TypeOverrides();
    parsers.setTypeParser(types.builtins.INT8, Number);
    this.#config = {
      connectionString,
      types: parsers,
      connectionTimeoutMillis: 5_000,
      query_timeout: 60_000,
      application_name: "tml-relayer",
    };
    // oxlint-disable-next-line typescript/no-misused-promises -- The pool does wait for it, whatever its type says.
    const pool = new Pool({ ...this.#config, onConnect: (client) => client.query(LIMIT_TRANSACTIONS) });
    // A broken connection fails its next query, which is where it is reported.
    pool.on("error", ignore).on("connect", (client) => client.on("error", ignore));
    this.db = new Kysely<Tables>({ dialect: new PostgresDialect({ pool }) });
  }

  async write<T>(work: (db: Db) => Promise<T>): Promise<T> {
    try {
      return await this.db.transaction().execute(work);
    } catch (error) {
      if (!(error instanceof DatabaseError && error.code === DEADLOCK)) throw error;
      return this.db.transaction().execute(work);
    }
  }

  async lead(): Promise<boolean> {
    try {
      const session = this.#session ?? (await this.#connect());
      const query = session.held ? "select true as held" : TAKE_SENDER_LOCK;
      const { rows } = await session.client.query<{ held: boolean }>(query);
      return (session.held = rows[0]?.held === true);
    } catch (error) {
      await this.#disconnect();
      throw error;
    }
  }

  async close(): Promise<void> {
    await this.#disconnect();
    await this.db.destroy();
  }

  async #connect(): Promise<{ client: Client; held: boolean }> {
    const client = new Client(this.#config).on("error", ignore);
    const session = (this.#session = { client, held: false, heartbeat: keepAlive(client) });
    await client.connect();
    await client.query(`set idle_session_timeout = ${SENDER_TIMEOUT_MS}`);
    return session;
  }

  async #disconnect(): Promise<void> {
    const session = this.#session;
    this.#session = undefined;
    clearInterval(session?.heartbeat);
    // A server that is cut off never answers the goodbye.
    await Promise.race([session?.client.end().catch(ignore), sleep(1_000, undefined, { ref: false })]);
  }
}

/** Asks a silent server only once, so that queries do not pile up behind it. */
function keepAlive(client: Client): NodeJS.Timeout {
  let asked: Promise<unknown> | undefined;
  return setInterval(() => {
    asked ??= client.query("select 1").then(() => (asked = undefined), ignore);
  }, SENDER_TIMEOUT_MS / 6);
}

function ignore(): void {}
