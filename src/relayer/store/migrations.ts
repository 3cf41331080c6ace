import { sql } from "kysely";
import { refuseNewer } from "../../core/version";
import { readSetting, writeSetting } from "./settings";
import type { Store } from "./tables";

/** Migration `n` leads to schema version `n + 1`. Append only. `SERIAL` is the one word that differs. */
export const MIGRATIONS = [
  `create table clients (
     name text primary key, key_hash text not null unique, requests_per_second bigint not null,
     gas_per_day bigint not null, urgent_per_hour bigint not null, created_at bigint not null,
     revoked_at bigint);
   create table usage (
     client text not null, allowance text not null, since bigint not null, amount bigint not null,
     primary key (client, allowance, since));
   create table logs (
     id text primary key, signer text not null, standing text not null, head text,
     checked_block bigint not null, expires_at bigint not null, latest text, latest_size bigint not null,
     client text not null, urgent integer not null, urgent_size bigint not null,
     stranded integer not null, unstamped integer not null, transaction_id text);
   create index logs_urgent on logs (urgent);
   create table checkpoints (
     log_id text not null, signer text not null, size bigint not null, root text not null,
     signed text not null, from_size bigint not null, from_root text not null, proof text not null,
     accepted_at bigint not null, primary key (log_id, size, signer, from_root));
   create table conflicts (
     id SERIAL primary key, log_id text not null, size bigint not null, checkpoints text not null,
     found_at bigint not null, unique (log_id, size));
   create table anchors (
     log_id text not null, size bigint not null, previous_size bigint not null, root text not null,
     lit integer not null, block_number bigint not null, block_hash text not null,
     transaction_hash text not null, anchored_at bigint not null, primary key (log_id, size));
   create index anchors_block on anchors (block_number);
   create table roots (root text primary key, client text not null, pool_id bigint);
   create index roots_pool on roots (pool_id);
   create table pools (
     id bigint primary key, root text not null unique, transaction_id text, block_number bigint,
     transaction_hash text, stamp_id bigint, path text);
   create index pools_block on pools (block_number);
   create index pools_stamp on pools (stamp_id);
   create table stamps (
     id bigint primary key, ots text not null, complete integer not null,
     created_at bigint not null, stamped_at bigint not null);
   create index stamps_complete on stamps (complete);
   create table log_stamps (
     log_id text not null, size bigint not null, root text not null, stamp_id bigint not null,
     path text not null, primary key (log_id, size));
   create table calls (
     id text primary key, client text not null, recipient text not null, data text not null,
     accepted_at bigint not null, transaction_id text, failure text);
   create index calls_transaction on calls (transaction_id, failure);
   create table transactions (
     id text primary key, account text not null, nonce bigint not null, recipient text not null,
     data text not null, gas bigint not null, state text not null, hash text,
     block_number bigint, gas_used bigint, created_at bigint not null,
     unique (account, nonce));
   create index transactions_state on transactions (state);
   create table attempts (
     transaction_id text not null, number integer not null, hash text not null, raw text not null,
     max_fee text not null, priority_fee text not null, signed_at bigint not null,
     primary key (transaction_id, number))`,
];

/** "tmlr" and 1: the advisory lock under which replicas that start together take turns. */
const MIGRATION_LOCK = sql`select pg_advisory_xact_lock(1953328242, 1)`;

/** Brings the schema up to date in one transaction, and refuses one that a later release wrote. */
export function migrate(store: Store, migrations: readonly string[] = MIGRATIONS): Promise<void> {
  const postgres = store.engine === "postgres";
  return store.write(async (db) => {
    if (postgres) await MIGRATION_LOCK.execute(db);
    await sql`create table if not exists settings (name text primary key, value text not null)`.execute(db);
    const version = (await readSetting(db, "schema")) ?? 0;
    refuseNewer({ version }, migrations.length, "the relayer's database");
    for (const statement of migrations.slice(version).flatMap((migration) => migration.split(";"))) {
      await sql.raw(statement.replace("SERIAL", postgres ? "bigserial" : "integer")).execute(db);
    }
    await writeSetting(db, "schema", migrations.length);
  });
}
