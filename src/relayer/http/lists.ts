import type { Hex } from "../../core/checkpoint";
import { LIMITS, type Conflict, type LogAnchor, type LogTimestamp } from "../client/protocol";
import type { Service } from "../service";
import { otsOfRoot } from "../stamper";
import { finalBlock } from "../store/settings";

interface Page<T> {
  items: T[];
  more: boolean;
}

async function page<Row, T>(
  query: { limit(count: number): { execute(): Promise<Row[]> } },
  item: (row: Row) => T,
): Promise<Page<T>> {
  const rows = await query.limit(LIMITS.page + 1).execute();
  return { items: rows.slice(0, LIMITS.page).map(item), more: rows.length > LIMITS.page };
}

export async function listAnchors(
  { store, config }: Service,
  logId: Hex,
  after: number,
): Promise<Page<LogAnchor>> {
  const final = await finalBlock(store.db);
  const query = store.db
    .selectFrom("anchors")
    .selectAll()
    .where("log_id", "=", logId)
    .where("size", ">", after);
  return page(query.orderBy("size"), (row) => ({
    chainId: config.network.chainId,
    blockNumber: row.block_number,
    blockHash: row.block_hash,
    transaction: row.transaction_hash,
    previousSize: row.previous_size,
    size: row.size,
    root: row.root,
    lit: row.lit === 1,
    anchoredAt: row.anchored_at,
    final: row.block_number <= final,
  }));
}

export function listTimestamps({ store }: Service, logId: Hex, after: number): Promise<Page<LogTimestamp>> {
  const query = store.db
    .selectFrom("log_stamps")
    .innerJoin("stamps", "stamps.id", "stamp_id")
    .select(["size", "root", "path", "ots", "complete"])
    .where("log_id", "=", logId)
    .where("size", ">", after);
  return page(query.orderBy("size"), ({ size, root, complete, ...stamp }) => ({
    size,
    root,
    state: complete ? "complete" : "pending",
    ots: otsOfRoot(root, stamp),
  }));
}

export function listConflicts(
  { store }: Service,
  logId: Hex | undefined,
  after: number,
): Promise<Page<Conflict>> {
  const all = store.db.selectFrom("conflicts").selectAll().where("id", ">", after).orderBy("id");
  return page(logId ? all.where("log_id", "=", logId) : all, ({ id, found_at, checkpoints }) => ({
    id,
    foundAt: found_at,
    proof: {
      format: "tml-proof",
      version: 1,
      kind: "conflict",
      checkpoints: JSON.parse(checkpoints) as Conflict["proof"]["checkpoints"],
    },
  }));
}
