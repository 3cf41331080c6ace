/** The database's shape. Times are milliseconds; hashes and amounts of wei are text; flags are 0 or 1. */
import type { Generated, Kysely, Selectable } from "kysely";
import type { Hex } from "../../core/checkpoint";

type Flag = 0 | 1;

export interface Tables {
  settings: { name: string; value: string };

  clients: {
    name: string;
    key_hash: string;
    requests_per_second: number;
    gas_per_day: number;
    urgent_per_hour: number;
    created_at: number;
    revoked_at: number | null;
  };

  /** What a client has used of an allowance in the period that starts at `since`. */
  usage: { client: string; allowance: "gas" | "urgent"; since: number; amount: number };

  logs: {
    id: Hex;
    /** The next three are the chain's word as of `checked_block`, and are relied on until `expires_at`. */
    signer: Hex;
    standing: "open" | "revoked" | "closed";
    /** A `LogHead` as JSON. */
    head: string | null;
    checked_block: number;
    expires_at: number;
    /** The largest accepted `SignedCheckpoint` of the present signer, as JSON. */
    latest: string | null;
    latest_size: number;
    /** Who sent it, and so pays for it. */
    client: string;
    /** It is to go at once. `urgent_size` is the largest size that was granted this. */
    urgent: Flag;
    urgent_size: number;
    /** No stored proofs lead from the head to the latest checkpoint. */
    stranded: Flag;
    /** The latest checkpoint is in no timestamp yet. */
    unstamped: Flag;
    transaction_id: string | null;
  };

  /** Every accepted checkpoint, once for each size from which it was proved. */
  checkpoints: {
    log_id: Hex;
    signer: Hex;
    size: number;
    root: string;
    /** The `SignedCheckpoint` as JSON. */
    signed: string;
    from_size: number;
    from_root: string;
    /** The proof's hashes, joined. */
    proof: string;
    accepted_at: number;
  };

  conflicts: { id: Generated<number>; log_id: Hex; size: number; checkpoints: string; found_at: number };

  /** An index of the contract's witnessed anchors, whoever sent them. */
  anchors: {
    log_id: Hex;
    size: number;
    previous_size: number;
    root: string;
    lit: Flag;
    block_number: number;
    block_hash: Hex;
    transaction_hash: Hex;
    anchored_at: number;
  };

  roots: { root: string; client: string; pool_id: number | null };

  /** A pool's leaves are its roots in ascending order. */
  pools: {
    id: number;
    root: string;
    transaction_id: string | null;
    /** The next two come from the contract's event, as `anchors` does. */
    block_number: number | null;
    transaction_hash: Hex | null;
    stamp_id: number | null;
    /** As in `log_stamps`. */
    path: string | null;
  };

  /** One aggregate sent to the calendars. */
  stamps: {
    id: number;
    /** The aggregate's `.ots` file in base64. */
    ots: string;
    complete: Flag;
    created_at: number;
    /** When it was last sent to the calendars. */
    stamped_at: number;
  };

  /** `path` leads from the root to the aggregate: OpenTimestamps operations in base64. */
  log_stamps: { log_id: Hex; size: number; root: string; stamp_id: number; path: string };

  calls: {
    id: Hex;
    client: string;
    recipient: Hex;
    data: Hex;
    accepted_at: number;
    transaction_id: string | null;
    /** Why it was never sent. */
    failure: string | null;
  };

  /** One nonce of one account. */
  transactions: {
    id: string;
    account: Hex;
    nonce: number;
    recipient: Hex;
    data: Hex;
    gas: number;
    /** `lost`: a transaction that is not ours took the nonce. */
    state: "pending" | "mined" | "reverted" | "lost";
    hash: Hex | null;
    /** While pending: the block at which the nonce was seen used, with no receipt of ours. */
    block_number: number | null;
    gas_used: number | null;
    created_at: number;
  };

  /** Each signing of a transaction. Any one of them may be the one that is mined. */
  attempts: {
    transaction_id: string;
    number: number;
    hash: Hex;
    raw: Hex;
    max_fee: string;
    priority_fee: string;
    signed_at: number;
  };
}

export type Db = Kysely<Tables>;
export type Row<Table extends keyof Tables> = Selectable<Tables[Table]>;

/** A database, with the few things that SQLite and PostgreSQL do differently. */
export interface Store {
  readonly engine: "sqlite" | "postgres";
  /** Whether writes run side by side, and so must lock the rows that they read. */
  readonly locksRows: boolean;
  readonly db: Db;
  /**
   * Runs `work` atomically, and resolves once its writes are on disk. It may be run twice, so it must touch,
   * and wait for, nothing but the `db` that it is given.
   */
  write<T>(work: (db: Db) => Promise<T>): Promise<T>;
  /** Takes the lock that makes this replica the sender, or confirms that it still holds it. */
  lead(): Promise<boolean>;
  close(): Promise<void>;
}

/** Slices of `items` small enough for one statement's parameters. */
export function* slices<T>(items: readonly T[], size = 1_000): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

/** The id for a new row. Only the sender adds these, and the primary key stops a deposed one. */
export async function nextId(db: Db, table: "pools" | "stamps"): Promise<number> {
  const last = await db.selectFrom(table).select("id").orderBy("id", "desc").limit(1).executeTakeFirst();
  return (last?.id ?? 0) + 1;
}
