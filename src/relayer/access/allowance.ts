import { httpError } from "../../io/http-api";
import { slices, type Db } from "../store/tables";
import { clientOf, hashOf, type ApiClient } from "./clients";

const PERIOD_MS = { gas: 86_400_000, urgent: 3_600_000 };
type Allowance = keyof typeof PERIOD_MS;

function periodStart(allowance: Allowance, now: number): number {
  return now - (now % PERIOD_MS[allowance]);
}

/** Who makes a request, and the gas that they have been charged today. */
export interface Caller extends ApiClient {
  gasUsed: number;
}

/** Who asks while no key has ever been made, which is possible only on loopback. */
export const ANONYMOUS: Caller = {
  name: "",
  requestsPerSecond: Infinity,
  gasPerDay: Infinity,
  urgentPerHour: Infinity,
  createdAt: 0,
  revokedAt: null,
  gasUsed: 0,
};

export async function findCaller(db: Db, key: string, now: number): Promise<Caller | undefined> {
  const row = await db
    .selectFrom("clients")
    .leftJoin("usage", (join) =>
      join.onRef("client", "=", "name").on("allowance", "=", "gas").on("since", "=", periodStart("gas", now)),
    )
    .selectAll("clients")
    .select("amount")
    .where("key_hash", "=", hashOf(key))
    .executeTakeFirst();
  return row?.revoked_at === null ? { ...clientOf(row), gasUsed: row.amount ?? 0 } : undefined;
}

/** The refusal of new work from a client that has spent today's gas, or would with `gas` more. */
export function budgetRefusal({ gasUsed, gasPerDay }: Caller, gas = 1): Error | undefined {
  if (gasUsed + gas <= gasPerDay) return undefined;
  const message = `this would pass the key's budget of ${gasPerDay} gas a day, which renews at 00:00 UTC`;
  return httpError(429, "GAS_BUDGET", message);
}

/** Adds to what each client has spent today. */
export async function chargeGas(db: Db, shares: [client: string, gas: number][], now: number): Promise<void> {
  const totals = new Map<string, number>();
  for (const [client, gas] of shares) totals.set(client, (totals.get(client) ?? 0) + gas);
  const period = { allowance: "gas", since: periodStart("gas", now) } as const;
  const rows = [...totals].map(([client, gas]) => ({ client, ...period, amount: Math.ceil(gas) }));
  for (const slice of slices(rows)) {
    await db
      .insertInto("usage")
      .values(slice)
      .onConflict((conflict) =>
        conflict
          .columns(["client", "allowance", "since"])
          .doUpdateSet((eb) => ({ amount: eb("usage.amount", "+", eb.ref("excluded.amount")) })),
      )
      .execute();
  }
}

/** Uses up one of this hour's urgent anchors, unless none is left. */
export async function takeUrgent(db: Db, client: ApiClient, now: number): Promise<boolean> {
  const limit = client.urgentPerHour;
  if (limit === Infinity || limit === 0) return limit > 0;
  const taken = await db
    .insertInto("usage")
    .values({ client: client.name, allowance: "urgent", since: periodStart("urgent", now), amount: 1 })
    .onConflict((conflict) =>
      conflict
        .columns(["client", "allowance", "since"])
        .doUpdateSet((eb) => ({ amount: eb("usage.amount", "+", 1) }))
        .where("usage.amount", "<", limit),
    )
    .returning("amount")
    .executeTakeFirst();
  return taken !== undefined;
}
