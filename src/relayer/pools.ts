import { fromHex, toHex } from "../core/bytes";
import { MemoryTree } from "../core/tree";
import { proveInclusion } from "../core/tree-proof";
import { httpError } from "../io/http-api";
import { inclusionPath } from "../ots/tree-path";
import type { RootStatus } from "./client/protocol";
import type { Service } from "./service";
import { otsOfRoot } from "./stamper";
import { finalBlock } from "./store/settings";
import { nextId, slices, type Db } from "./store/tables";

/** Trees are kept in memory up to this many leaves in all, some 40 MB. */
const CACHED_LEAVES = 131_072;

interface Pool {
  roots: string[];
  tree: MemoryTree;
}

function poolOf(rows: { root: string }[]): Pool {
  // Sorted here, since a database's collation may order text in its own way.
  const roots = rows.map(({ root }) => root).sort();
  return { roots, tree: new MemoryTree(roots.map(fromHex)) };
}

/** Puts the waiting roots into pools. It needs no chain, so that they are stamped even while that is away. */
export async function formPools({ store, config }: Service): Promise<void> {
  for (let full = true; full;) {
    full = await store.write(async (db) => {
      const waiting = db.selectFrom("roots").select("root").where("pool_id", "is", null);
      const id = await nextId(db, "pools");
      const { roots, tree } = poolOf(await waiting.limit(config.maxPoolSize).execute());
      if (roots.length === 0) return false;
      await db
        .insertInto("pools")
        .values({ id, root: toHex(tree.root()) })
        .execute();
      for (const slice of slices(roots)) {
        await db.updateTable("roots").set({ pool_id: id }).where("root", "in", slice).execute();
      }
      return roots.length === config.maxPoolSize;
    });
  }
}

/** Builds the proofs of pooled roots. */
export class PoolProver {
  /** Least recently used first. */
  readonly #pools = new Map<number, Pool>();

  constructor(private readonly service: Service) {}

  async status(root: string): Promise<RootStatus> {
    const { store, config } = this.service;
    const final = await finalBlock(store.db);
    const row = await store.db
      .selectFrom("roots")
      .leftJoin("pools", "pools.id", "roots.pool_id")
      .leftJoin("stamps", "stamps.id", "pools.stamp_id")
      .select(["pool_id", "block_number", "transaction_hash", "path", "ots", "complete"])
      .where("roots.root", "=", root)
      .executeTakeFirst();
    if (!row) throw httpError(404, "UNKNOWN_ROOT", "this root was never handed in here");
    const status: RootStatus = {
      anchor: "queued",
      timestamp: config.network.calendars ? "queued" : "off",
      proof: { format: "tml-proof", version: 1, kind: "pooled", root, anchors: [] },
    };
    if (row.pool_id === null) return status;

    const { roots, tree } = await this.#load(store.db, row.pool_id);
    const index = roots.indexOf(root);
    const audit = proveInclusion(tree, index, tree.size);
    const { block_number: blockNumber, transaction_hash: transaction, path, ots } = row;
    if (blockNumber !== null && transaction !== null) {
      const inclusion = { size: tree.size, root: toHex(tree.root()), path: audit.map(toHex), index };
      status.proof.anchors.push({ chainId: config.network.chainId, blockNumber, transaction, ...inclusion });
      status.anchor = blockNumber <= final ? "final" : "mined";
    }
    if (path !== null && ots !== null) {
      status.proof.ots = otsOfRoot(root, { path, ots }, inclusionPath(index, tree.size, audit));
      status.timestamp = row.complete ? "complete" : "pending";
    }
    return status;
  }

  async #load(db: Db, id: number): Promise<Pool> {
    const pool =
      this.#pools.get(id) ??
      poolOf(await db.selectFrom("roots").select("root").where("pool_id", "=", id).execute());
    this.#pools.delete(id);
    this.#pools.set(id, pool);
    let leaves = [...this.#pools.values()].reduce((sum, { tree }) => sum + tree.size, 0);
    for (const [oldest, { tree }] of this.#pools) {
      if (leaves <= CACHED_LEAVES && this.#pools.size <= 1_000) break;
      this.#pools.delete(oldest);
      leaves -= tree.size;
    }
    return pool;
  }
}
