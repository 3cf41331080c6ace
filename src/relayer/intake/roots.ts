import { budgetRefusal, type Caller } from "../access/allowance";
import type { Service } from "../service";
import type { Db } from "../store/tables";

/** Queues roots for the next pool, and gives how many were new. A known root keeps its earlier pool. */
export async function acceptRoots(service: Service, client: Caller, roots: string[]): Promise<number> {
  const { store, metrics } = service;
  const refusal = budgetRefusal(client);
  if (refusal) throw refusal;
  const added = await store.write((db) => queueRoots(db, client.name, roots));
  metrics.accepted.inc({ kind: "root" }, added);
  return added;
}

export async function queueRoots(db: Db, client: string, roots: readonly string[]): Promise<number> {
  const { numInsertedOrUpdatedRows } = await db
    .insertInto("roots")
    // In one order, so that two requests with roots in common cannot deadlock.
    .values(roots.toSorted().map((root) => ({ root, client })))
    .onConflict((conflict) => conflict.doNothing())
    .executeTakeFirstOrThrow();
  return Number(numInsertedOrUpdatedRows);
}
