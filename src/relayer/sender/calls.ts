import type { Block } from "../../chain/rpc-values";
import { RejectedError } from "../../core/errors";
import { chargeGas } from "../access/allowance";
import { simulateCall } from "../intake/calls";
import type { Service } from "../service";
import { withHeadroom, type Outbox } from "./outbox";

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
  const busy = new Set<string>();
  for (const { id, client, recipient, data } of waiting) {
    if (busy.has(client)) continue;
    if (!(await outbox.hasRoom())) return;
    const call = { to: recipient, data };
    try {
      const gas = await simulateCall(service, call);
      await outbox.send(head, call, withHeadroom(gas), async (db, transaction_id) => {
        await db.updateTable("calls").set({ transaction_id }).where("id", "=", id).execute();
        await chargeGas(db, [[client, gas]], config.now());
      });
      busy.add(client);
    } catch (error) {
      if (!(error instanceof RejectedError)) throw error;
      await store.write((db) =>
        db.updateTable("calls").set({ failure: error.message }).where("id", "=", id).execute(),
      );
    }
  }
}
