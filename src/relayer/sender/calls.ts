import type { Block } from "../../chain/rpc-values";
import { RejectedError } from "../../core/errors";
import { chargeGas } from "../access/allowance";
import { simulateCall } from "../intake/calls";
import type { Service } from "../service";
import { withHeadroom, type Outbox } from "./outbox";

/** Places in the outbox that calls leave free, so that a rush of them cannot hold up an urgent anchor. */
const RESERVED = 4;

/**
 * Sends each client's oldest signed call. One at a time for each, simulated again just before: so of two
 * calls that exclude each other, the second is refused for nothing, and does not revert at our cost.
 */
export async function sendCalls(service: Service, outbox: Outbox, head: Block): Promise<void> {
  const { store, config } = service;
  const calls = store.db.selectFrom("calls");
  const waiting = await calls
    .select(["id", "client", "recipient", "data"])
    .where("transaction_id", "is", null)
    .where("failure", "is", null)
    .where(
      "client",
      "not in",
      calls
        .innerJoin("transactions", "transactions.id", "transaction_id")
        .select("client")
        .where("state", "=", "pending"),
    )
    .orderBy("accepted_at")
    .limit(1_000)
    .execute();
  const oldest = waiting.filter(
    ({ client }, index) => waiting.findIndex((call) => call.client === client) === index,
  );
  const simulated = await Promise.all(
    oldest.slice(0, Math.max(0, outbox.room - RESERVED)).map(async ({ id, client, recipient, data }) => {
      const call = { to: recipient, data };
      return { id, client, call, gas: await simulateCall(service, call, head).catch(refusalOf) };
    }),
  );
  for (const { id, client, call, gas } of simulated) {
    if (gas instanceof RejectedError) {
      await store.write((db) =>
        db.updateTable("calls").set({ failure: gas.message }).where("id", "=", id).execute(),
      );
      continue;
    }
    await outbox.send(head, call, withHeadroom(gas), async (db, transaction_id) => {
      await db.updateTable("calls").set({ transaction_id }).where("id", "=", id).execute();
      await chargeGas(db, [[client, gas]], config.now());
    });
  }
}

function refusalOf(error: unknown): RejectedError {
  if (error instanceof RejectedError) return error;
  throw error;
}
