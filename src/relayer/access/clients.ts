import { randomBytes } from "node:crypto";
import { z } from "zod";
import { toHex } from "../../core/bytes";
import { InputError } from "../../core/errors";
import { conform } from "../../core/schema";
import { sha256 } from "../../core/sha256";
import { openStore } from "../store/open";
import type { Db, Row, Store } from "../store/tables";

export interface ClientLimits {
  /** On each replica, with bursts of ten times as many. Default 20. */
  requestsPerSecond: number;
  /** For each UTC day. Default 30,000,000. */
  gasPerDay: number;
  /** Default 12. */
  urgentPerHour: number;
}

/** The holder of an API key. */
export interface ApiClient extends ClientLimits {
  name: string;
  createdAt: number;
  revokedAt: number | null;
}

const newClient = z.object({
  name: z.string().regex(/^[a-z0-9][\w.@-]{0,63}$/i, "expected up to 64 letters, digits and _ . @ -"),
  requestsPerSecond: z.int().positive().default(20),
  gasPerDay: z.int().nonnegative().default(30_000_000),
  urgentPerHour: z.int().nonnegative().default(12),
});

/**
 * The API keys in a relayer's database. Running replicas see a change at their next request.
 *
 * @example
 * const keys = await ApiKeys.open("relayer-data");
 * const { key } = await keys.create("acme", { gasPerDay: 10_000_000 });
 * await keys.close();
 */
export class ApiKeys {
  private constructor(private readonly store: Store) {}

  /** `database` is a folder or a `postgres://` URL, as for `startRelayer`. */
  static async open(database: string): Promise<ApiKeys> {
    return new ApiKeys(await openStore(database));
  }

  /** Makes a key, which cannot be read back later. The name of a revoked key may be used again. */
  async create(name: string, limits: Partial<ClientLimits> = {}): Promise<ApiClient & { key: string }> {
    const client = conform(newClient, { ...limits, name }, "the new key");
    const key = `tml_${randomBytes(32).toString("base64url")}`;
    const values = {
      key_hash: hashOf(key),
      requests_per_second: client.requestsPerSecond,
      gas_per_day: client.gasPerDay,
      urgent_per_hour: client.urgentPerHour,
      created_at: Date.now(),
      revoked_at: null,
    };
    const row = await this.store.write((db) =>
      db
        .insertInto("clients")
        .values({ name, ...values })
        .onConflict((conflict) =>
          conflict.column("name").doUpdateSet(values).where("clients.revoked_at", "is not", null),
        )
        .returningAll()
        .executeTakeFirst(),
    );
    if (!row) throw new InputError("KEY_EXISTS", `${name} has a key already; revoke it, or use another name`);
    return { ...clientOf(row), key };
  }

  async list(): Promise<ApiClient[]> {
    return (await this.store.db.selectFrom("clients").selectAll().orderBy("name").execute()).map(clientOf);
  }

  /** Refuses the key from now on. What it has handed over already is still anchored. */
  async revoke(name: string): Promise<ApiClient> {
    const row = await this.store.write((db) =>
      db
        .updateTable("clients")
        .set((eb) => ({ revoked_at: eb.fn.coalesce("revoked_at", eb.lit(Date.now())) }))
        .where("name", "=", name)
        .returningAll()
        .executeTakeFirst(),
    );
    if (!row) throw new InputError("UNKNOWN_KEY", `no key is named ${name}`);
    return clientOf(row);
  }

  close(): Promise<void> {
    return this.store.close();
  }
}

/** Revoked keys count, so that revoking the last one does not open the relayer to all. */
export async function hasKeys(db: Db): Promise<boolean> {
  return (await db.selectFrom("clients").select("name").limit(1).executeTakeFirst()) !== undefined;
}

/** A key has 256 random bits, so a slow hash would add nothing. */
export function hashOf(key: string): string {
  return toHex(sha256(key));
}

export function clientOf(row: Row<"clients">): ApiClient {
  return {
    name: row.name,
    requestsPerSecond: row.requests_per_second,
    gasPerDay: row.gas_per_day,
    urgentPerHour: row.urgent_per_hour,
    createdAt: row.created_at,
    revokedAt: row.revoked_at,
  };
}
