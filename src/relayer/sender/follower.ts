import { isLocalChain } from "../../chain/network";
import type { Block } from "../../chain/rpc-values";
import { UnavailableError } from "../../core/errors";
import { NO_EVENTS, type ChainEvents } from "../node";
import type { Service } from "../service";
import { readSetting, writeSetting, type BlockId } from "../store/settings";
import { slices, type Db } from "../store/tables";

/** Blocks indexed in one write. */
const STEP = 10_000;

/**
 * Brings the index of anchors up to `head`, undoing what a reorganisation took away. The contract's events,
 * not our receipts, say what is anchored: so it makes no difference which attempt, or whose, was mined.
 * Gives whether the index has reached `head`.
 */
export async function follow(service: Service, head: Block): Promise<boolean> {
  const { store, node, config, metrics, log } = service;
  const cursor = await readSetting(store.db, "cursor");
  if (cursor?.indexed.hash === head.hash) return true;
  // A local chain can be rolled back and then stand still. On any other, a shorter chain is a node behind.
  if (cursor && head.number < cursor.indexed.number && !isLocalChain(config.network)) {
    throw new UnavailableError("STALE_NODE", `the node is behind block ${cursor.indexed.number}`);
  }
  const stands = async (block?: BlockId | null): Promise<BlockId | undefined> =>
    block && block.number <= head.number && (await node.connection.block(block.number)).hash === block.hash
      ? block
      : undefined;
  const kept = (await stands(cursor?.indexed)) ?? (await stands(cursor?.final));
  const reorganised = cursor !== undefined && kept !== cursor.indexed;
  const from = Math.max((kept?.number ?? -1) + 1, config.network.startBlock);
  const to = from + STEP <= head.number ? await node.connection.block(from + STEP - 1) : head;

  const events = from <= to.number ? await node.events(from, to.number) : NO_EVENTS;
  const finalNumber = Math.min(await node.finalNumber(head), to.number);
  const earlier = kept && cursor?.final ? cursor.final : null;
  const final =
    finalNumber <= (earlier?.number ?? -1)
      ? earlier
      : finalNumber === to.number
        ? to
        : await node.connection.block(finalNumber);
  // All that was read belongs to one chain only if both of its ends are still in place.
  if (!(await stands(to)) || (kept && !(await stands(kept)))) return false;

  await store.write(async (db) => {
    if (reorganised) await rewind(db, from);
    await record(db, events);
    await writeSetting(db, "cursor", { indexed: idOf(to), final: final && idOf(final) });
  });
  metrics.indexedBlock.set(to.number);
  if (reorganised) {
    metrics.reorgs.inc();
    if (cursor.final && !kept) log.error({ final: cursor.final.number }, "a final block was reorganised");
    else log.warn({ from }, "the chain was reorganised");
  }
  return to === head;
}

function idOf({ number, hash }: BlockId): BlockId {
  return { number, hash };
}

/** Forgets all that was learnt from blocks `from` on. What still holds is found again. */
async function rewind(db: Db, from: number): Promise<void> {
  await db.deleteFrom("anchors").where("block_number", ">=", from).execute();
  await db
    .updateTable("pools")
    .set({ block_number: null, transaction_hash: null })
    .where("block_number", ">=", from)
    .execute();
  await db
    .updateTable("transactions")
    .set({ state: "pending", hash: null, block_number: null, gas_used: null })
    .where("block_number", ">=", from)
    .execute();
  await db.updateTable("logs").set({ checked_block: 0, expires_at: 0 }).execute();
}

async function record(db: Db, { anchors, direct, touched }: ChainEvents): Promise<void> {
  for (const slice of slices(anchors)) await db.insertInto("anchors").values(slice).execute();
  for (const { root, ...place } of direct) {
    await db
      .updateTable("pools")
      .set(place)
      .where("root", "=", root)
      .where("block_number", "is", null)
      .execute();
  }
  const expire = db.updateTable("logs").set({ expires_at: 0 });
  if (touched === "all") await expire.execute();
  else for (const slice of slices(touched)) await expire.where("id", "in", slice).execute();
}
