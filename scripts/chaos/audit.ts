/** What must hold after a run. The chain is asked directly, not through the relayer or its proxy. */
import assert from "node:assert/strict";
import {
  anchorsIn,
  directAnchorsIn,
  rejectionsIn,
  type Anchor,
  type DirectAnchor,
} from "../../src/chain/anchor-events";
import { Connection } from "../../src/chain/connection";
import { readLogs } from "../../src/chain/logs";
import { fromHex, toHex } from "../../src/core/bytes";
import { treeRoot } from "../../src/core/tree";
import { checkInclusion } from "../../src/core/tree-proof";
import { decodeOts } from "../../src/ots/codec";
import { esploraSource } from "../../src/ots/esplora";
import { verifyTimestamp } from "../../src/ots/verify";
import { openStore } from "../../src/relayer/store/open";
import type { Client } from "./client";
import type { World } from "./world";

/** Throws at the first thing that does not hold, or does not yet. Gives what it counted. */
export async function audit(world: World, clients: Client[]): Promise<Record<string, number>> {
  const transactions = await auditNonces(world);
  const { network } = world.chain;
  const events = await readLogs(new Connection(network), { address: network.contracts.anchor });
  const [anchors, pools] = [anchorsIn(network, events), directAnchorsIn(network, events)];
  const roots = [...anchors, ...pools].map(({ root }) => root);
  assert.equal(new Set(roots).size, roots.length, "a root is anchored twice");
  for (const client of clients)
    await auditLog(
      world,
      client,
      anchors.filter(({ logId }) => logId === client.vendor.id),
    );
  for (const client of clients) for (const root of client.roots) await auditRoot(world, client, root, pools);
  return {
    ...transactions,
    anchors: anchors.length,
    pools: pools.length,
    "items that the contract turned away": rejectionsIn(network, events).length,
  };
}

async function auditNonces({ database, chain, account }: World): Promise<Record<string, number>> {
  const store = await openStore(database);
  try {
    const rows = await store.db
      .selectFrom("transactions")
      .select(["nonce", "state"])
      .orderBy("nonce")
      .execute();
    const mined = Number(await chain.anvil.rpc("eth_getTransactionCount", account, "latest"));
    for (const [index, { nonce, state }] of rows.entries()) {
      assert.equal(nonce, index, `nonce ${index} is missing`);
      assert.ok(state === "mined" || state === "reverted", `nonce ${nonce} is ${state}`);
    }
    assert.equal(mined, rows.length, "the chain and the database differ on the next nonce");
    const attempts = await store.db.selectFrom("attempts").select("number").execute();
    const reverted = rows.filter(({ state }) => state === "reverted").length;
    return { transactions: mined, reverted, "fee raises": attempts.length - mined };
  } finally {
    await store.close();
  }
}

async function auditLog(world: World, client: Client, anchors: Anchor[]): Promise<void> {
  const { id, tree } = client.vendor;
  const promised = client.checkpoints.at(-1)?.size;
  assert.ok(promised, `log ${id} had no checkpoint acknowledged, so the run shows nothing of it`);
  let covered = 0;
  for (const { previousSize, size, root } of anchors) {
    assert.ok(previousSize === covered && size > covered, `log ${id} is anchored out of order`);
    assert.equal(root, toHex(treeRoot(tree, size)), `log ${id} has a false anchor`);
    covered = size;
  }
  assert.ok(covered >= promised, `log ${id} is anchored to ${covered}, and ${promised} was acknowledged`);

  const listed = (await client.relayer.anchors(id)).filter(({ final }) => final);
  const places = (list: Pick<Anchor, "size" | "blockHash" | "transaction">[]): string[] =>
    list.map(({ size, blockHash, transaction }) => `${size} ${blockHash} ${transaction}`);
  assert.deepEqual(places(listed), places(anchors), `the final receipts of log ${id} are not the chain's`);
  const [stamp] = await client.relayer.timestamps(id, promised - 1);
  await auditTimestamp(world, toHex(treeRoot(tree, stamp?.size ?? promised)), stamp?.ots);
}

async function auditRoot(world: World, client: Client, root: string, pools: DirectAnchor[]): Promise<void> {
  const { anchor, proof } = await client.relayer.root(root);
  const [place] = proof.anchors;
  assert.ok(place && anchor === "final", `root ${root} is ${anchor}`);
  const pool = pools.find(
    ({ transaction, blockNumber }) => transaction === place.transaction && blockNumber === place.blockNumber,
  );
  assert.ok(pool, `the receipt of root ${root} names no anchor`);
  const head = { size: place.size, root: fromHex(pool.root) };
  assert.ok(
    checkInclusion(fromHex(root), place.index, place.path.map(fromHex), head),
    `root ${root} is not in its pool`,
  );
  await auditTimestamp(world, root, proof.ots);
}

async function auditTimestamp({ calendar }: World, root: string, ots?: string): Promise<void> {
  assert.ok(ots, `root ${root} has no timestamp`);
  const { timestamp } = decodeOts(Buffer.from(ots, "base64"));
  const { status } = await verifyTimestamp(timestamp, esploraSource(calendar.url, "regtest"));
  assert.ok(
    toHex(timestamp.message) === root && status === "verified",
    `the timestamp of ${root} is ${status}`,
  );
}
