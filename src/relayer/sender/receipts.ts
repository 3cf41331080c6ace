import type { Block } from "../../chain/rpc-values";
import type { Service } from "../service";
import { finalBlock } from "../store/settings";
import type { Db, Row } from "../store/tables";

export type Transaction = Row<"transactions">;
export type Attempt = Row<"attempts">;

/** Newest first. There is always one. */
export async function attemptsOf(db: Db, { id }: Transaction): Promise<[Attempt, ...Attempt[]]> {
  const query = db.selectFrom("attempts").selectAll().where("transaction_id", "=", id);
  return (await query.orderBy("number", "desc").execute()) as [Attempt, ...Attempt[]];
}

/** For a transaction whose nonce is used as of `head`: finds the attempt that used it. */
export async function settle(service: Service, head: Block, transaction: Transaction): Promise<void> {
  const { store, node, config, metrics, log } = service;
  const { id, nonce, block_number: missedAt } = transaction;
  const save = async (values: Partial<Transaction>): Promise<void> => {
    await store.write((db) => db.updateTable("transactions").set(values).where("id", "=", id).execute());
  };
  const attempts = await attemptsOf(store.db, transaction);
  for (const { hash } of attempts) {
    const receipt = await node.receipt(hash, head);
    if (!receipt) continue;
    const state = receipt.succeeded ? "mined" : "reverted";
    await save({ state, hash, block_number: receipt.blockNumber, gas_used: receipt.gasUsed });
    metrics.transactions.inc({ event: state });
    metrics.gasUsed.inc(receipt.gasUsed);
    return log[receipt.succeeded ? "info" : "warn"](
      { nonce, hash, gasUsed: receipt.gasUsed },
      `a transaction was ${state}`,
    );
  }
  // A node may be slow to index a receipt, so the work is given up only once the doubt is final and old.
  if (missedAt === null) return save({ block_number: head.number });
  if (missedAt > (await finalBlock(store.db)) || config.now() - attempts[0].signed_at < config.stuckMs)
    return;
  await store.write(async (db) => {
    await db.updateTable("transactions").set({ state: "lost" }).where("id", "=", id).execute();
    await db.updateTable("calls").set({ transaction_id: null }).where("transaction_id", "=", id).execute();
  });
  metrics.transactions.inc({ event: "lost" });
  log.warn({ nonce }, "something else sent from this account; the work goes again under a new nonce");
}
