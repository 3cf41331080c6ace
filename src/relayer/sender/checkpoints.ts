import { anchorCheckpointsCall, type ProvedCheckpoint } from "../../chain/checkpoints";
import type { Outcome } from "../../chain/enums";
import { RpcError } from "../../chain/rpc-node";
import type { Block } from "../../chain/rpc-values";
import { toHex } from "../../core/bytes";
import type { Hex } from "../../core/checkpoint";
import { RejectedError } from "../../core/errors";
import { chargeGas } from "../access/allowance";
import { refreshLog, type Log } from "../intake/logs";
import { queueRoots } from "../intake/roots";
import type { Service } from "../service";
import { slices, type Db } from "../store/tables";
import { proofFromHead } from "./head-proof";
import { withHeadroom, type Outbox } from "./outbox";

/** Logs that are read from the chain at once. */
const READERS = 16;
/** About what a log's first anchor costs. It only sizes the first try; the estimate decides. */
const ITEM_GAS = 80_000;

/** A selector, and the place and length of the list. */
const CALL_BYTES = 68;

type Due = ProvedCheckpoint & { client: string };

/** An item's calldata: its place in the list, ten words of fields, then the proof and the signature with their lengths. */
function itemBytes({ proof, checkpoint }: Due): number {
  return 32 * (13 + proof.length + Math.ceil((checkpoint.signature.length - 2) / 64));
}

/** Anchors the latest checkpoint of every log that is due, in as few transactions as the limits allow. */
export async function sendCheckpoints(
  service: Service,
  outbox: Outbox,
  head: Block,
  which: "urgent" | "all",
): Promise<void> {
  const { maxTransactionBytes, maxTransactionGas } = service.config;
  const ids = await dueLogs(service.store.db, which);
  if (which === "all") service.metrics.waiting.set({ kind: "logs" }, ids.length);
  if (ids.length === 0 || outbox.room === 0) return;
  let batch: Due[] = [];
  let bytes = CALL_BYTES;
  for (const slice of slices(ids, READERS)) {
    for (const item of await Promise.all(slice.map((id) => prepare(service, id, head)))) {
      if (!item) continue;
      const full =
        bytes + itemBytes(item) > maxTransactionBytes ||
        withHeadroom((batch.length + 1) * ITEM_GAS) > maxTransactionGas;
      if (full) {
        await sendBatch(service, outbox, head, batch);
        if (outbox.room === 0) return;
        [batch, bytes] = [[], CALL_BYTES];
      }
      batch.push(item);
      bytes += itemBytes(item);
    }
  }
  await sendBatch(service, outbox, head, batch);
}

/** A log whose transaction is pending is not due: the next proof starts from wherever that leaves the head. */
async function dueLogs(db: Db, which: "urgent" | "all"): Promise<Hex[]> {
  const logs = db
    .selectFrom("logs")
    .leftJoin("transactions", "transactions.id", "transaction_id")
    .select("logs.id")
    .where((eb) => eb.or([eb("state", "is", null), eb("state", "!=", "pending")]))
    // Those that have waited longest go first, in case the outbox fills.
    .orderBy((eb) => eb.fn.coalesce("created_at", eb.lit(0)));
  const due =
    which === "urgent"
      ? logs.where("urgent", "=", 1).where("stranded", "=", 0)
      : logs
          .where("latest_size", ">", 0)
          .where((eb) => eb.or([eb("standing", "=", "open"), eb("expires_at", "=", 0)]))
          .where((eb) =>
            eb.not(
              eb.exists(
                eb
                  .selectFrom("anchors")
                  .select("size")
                  .whereRef("log_id", "=", "logs.id")
                  .whereRef("size", ">=", "latest_size"),
              ),
            ),
          );
  return (await due.execute()).map(({ id }) => id);
}

/** Asks the chain about a log before any gas is spent on it. */
async function prepare(service: Service, id: Hex, head: Block): Promise<Due | undefined> {
  const { store, log: logger } = service;
  const log = await refreshLog(service, id, head);
  if (!log?.latest || log.standing !== "open" || log.latest.size <= (log.head?.size ?? 0)) {
    await store.write((db) => leaveUrgency(db, id, log?.latest_size ?? Number.MAX_SAFE_INTEGER));
    return undefined;
  }
  const proof = await proofFromHead(store.db, log.head, log.latest);
  if (proof)
    return { checkpoint: log.latest, from: log.head?.size ?? 0, proof: proof.map(toHex), client: log.client };
  if (!log.stranded) logger.warn({ logId: id }, "another sender moved the head; waiting for a proof from it");
  await store.write((db) => strand(db, log));
  return undefined;
}

/** Only the log's owner can bridge the gap. In case it never does, the root is pooled meanwhile. */
async function strand(db: Db, { id, client, latest }: Log): Promise<void> {
  await db.updateTable("logs").set({ stranded: 1 }).where("id", "=", id).execute();
  if (latest) await queueRoots(db, client, [latest.root]);
}

/** Unless a larger checkpoint has become urgent since. */
async function leaveUrgency(db: Db, id: Hex, size: number): Promise<void> {
  await db
    .updateTable("logs")
    .set({ urgent: 0 })
    .where("id", "=", id)
    .where("urgent_size", "<=", size)
    .execute();
}

/** Simulates, leaves out what the contract would refuse, and halves what is too large. */
async function sendBatch(service: Service, outbox: Outbox, head: Block, items: Due[]): Promise<void> {
  const { node, config } = service;
  if (items.length === 0 || outbox.room === 0) return;
  const call = anchorCheckpointsCall(config.network, items);
  // Wallets that sign can burn more gas between them than a node will simulate.
  const [outcomes, gas] = await Promise.all([node.outcomes(call), node.estimate(call)]).catch(
    (error: unknown) => {
      if (items.length > 1 && (error instanceof RejectedError || error instanceof RpcError))
        return [[], Infinity] as const;
      throw error;
    },
  );
  if (outcomes.some((outcome) => outcome !== "anchored")) {
    for (const [index, outcome] of outcomes.entries()) await passOver(service, items[index] as Due, outcome);
    return sendBatch(
      service,
      outbox,
      head,
      items.filter((_, index) => outcomes[index] === "anchored"),
    );
  }
  if (withHeadroom(gas) > config.maxTransactionGas && items.length > 1) {
    for (const half of slices(items, Math.ceil(items.length / 2)))
      await sendBatch(service, outbox, head, half);
    return;
  }
  await outbox.send(head, call, withHeadroom(gas), async (db, transaction_id) => {
    for (const { checkpoint } of items) {
      await db.updateTable("logs").set({ transaction_id }).where("id", "=", checkpoint.logId).execute();
      await leaveUrgency(db, checkpoint.logId, checkpoint.size);
    }
    await chargeGas(
      db,
      items.map(({ client }) => [client, gas / items.length]),
      config.now(),
    );
  });
}

/** Outcomes that mean only that the head has moved since it was read. The next round starts from there. */
const RACES: Outcome[] = ["stale", "duplicate", "wrong-base"];

async function passOver(
  { store, log }: Service,
  { checkpoint, client }: Due,
  outcome: Outcome,
): Promise<void> {
  if (outcome === "anchored" || RACES.includes(outcome)) return;
  log.warn(
    { logId: checkpoint.logId, size: checkpoint.size, outcome },
    "the contract would refuse a checkpoint",
  );
  await store.write(async (db) => {
    await leaveUrgency(db, checkpoint.logId, checkpoint.size);
    await queueRoots(db, client, [checkpoint.root]);
  });
}
