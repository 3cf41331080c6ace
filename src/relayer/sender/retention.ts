import type { Service } from "../service";
import { finalBlock } from "../store/settings";

/** Deletes what is old and final, and is part of no proof. Anchors, roots, stamps and conflicts stay. */
export async function prune({ store, config }: Service): Promise<void> {
  const before = config.now() - config.retainMs;
  const final = await finalBlock(store.db);
  await store.write(async (db) => {
    await db
      .deleteFrom("checkpoints")
      .where("accepted_at", "<", before)
      .where((eb) =>
        eb.exists(
          eb
            .selectFrom("anchors")
            .select("anchors.size")
            .where("block_number", "<=", final)
            .whereRef("anchors.log_id", "=", "checkpoints.log_id")
            .whereRef("anchors.size", ">", "checkpoints.size"),
        ),
      )
      .execute();
    const settled = db
      .selectFrom("transactions")
      .select("id")
      .where("created_at", "<", before)
      .where("state", "!=", "pending")
      .where("block_number", "<=", final);
    await db.deleteFrom("calls").where("transaction_id", "in", settled).execute();
    await db.deleteFrom("calls").where("accepted_at", "<", before).where("failure", "is not", null).execute();
    await db.deleteFrom("attempts").where("transaction_id", "in", settled).execute();
    await db.deleteFrom("transactions").where("id", "in", settled).execute();
    await db
      .deleteFrom("usage")
      .where("since", "<", before - 86_400_000)
      .execute();
  });
}
