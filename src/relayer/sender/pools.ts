import { anchorBatch } from "../../chain/anchor";
import type { Block } from "../../chain/rpc-values";
import { directCall } from "../../chain/write";
import { chargeGas } from "../access/allowance";
import type { Service } from "../service";
import type { Db } from "../store/tables";
import { withHeadroom, type Outbox } from "./outbox";

/**
 * Anchors each pool that the chain has no anchor of, and that no transaction is still trying for.
 * One that reverted goes again only with `retry`, so that a lasting fault cannot burn gas at every tick.
 */
export async function sendPools(
  { store, node, config }: Service,
  outbox: Outbox,
  head: Block,
  { retry }: { retry: boolean },
): Promise<void> {
  const pools = await store.db
    .selectFrom("pools")
    .leftJoin("transactions", "transactions.id", "transaction_id")
    .select(["pools.id", "root"])
    .where("pools.block_number", "is", null)
    .where((eb) =>
      eb.or([eb("state", "is", null), eb("state", "in", retry ? ["lost", "reverted"] : ["lost"])]),
    )
    .orderBy("pools.id")
    .execute();
  for (const { id, root } of pools) {
    if (outbox.room === 0) return;
    const call = directCall(config.network, anchorBatch(root, `pool-${id}`, "DIM"));
    const gas = await node.estimate(call);
    await outbox.send(head, call, withHeadroom(gas), async (db, transaction_id) => {
      await db.updateTable("pools").set({ transaction_id }).where("id", "=", id).execute();
      await chargeGas(db, await sharesOf(db, id, gas), config.now());
    });
  }
}

async function sharesOf(db: Db, pool: number, gas: number): Promise<[string, number][]> {
  const clients = await db
    .selectFrom("roots")
    .select(({ fn }) => ["client", fn.countAll<number>().as("roots")])
    .where("pool_id", "=", pool)
    .groupBy("client")
    .execute();
  const all = clients.reduce((sum, { roots }) => sum + roots, 0);
  return clients.map(({ client, roots }) => [client, (gas * roots) / all]);
}
