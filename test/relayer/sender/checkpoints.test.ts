import assert from "node:assert/strict";
import { parseTransaction, size } from "viem";
import { startChain } from "../../support/chain";
import { onBothDatabases, ROUND_MS, useRig } from "../rig";

onBothDatabases("anchoring checkpoints", (engine) => {
  const rig = useRig(engine, startChain);

  it("waits for the round, then anchors all logs in one transaction and all of a log's batches in one anchor", async () => {
    const { client, vendor, tick, round, mined, chain } = await rig();
    const logs = [await vendor(), await vendor(), await vendor()];
    for (const log of logs) await log.submit(client, log.seal());
    await tick();
    assert.equal(await mined(), 0);
    await round();
    for (const log of logs)
      for (const records of [1, 7, 4]) await log.submit(client, log.seal(records, records === 7 ? 1 : 0));
    await round();

    assert.equal(await mined(), 2);
    const anchors = await client.anchors(logs[2].id);
    assert.deepEqual(
      anchors.map(({ previousSize, size, lit }) => [previousSize, size, lit]),
      [
        [0, 3, false],
        [3, 18, true],
      ],
    );
    const block = await chain.connection.block(anchors[1].blockNumber);
    assert.deepEqual([anchors[1].blockHash, anchors[1].anchoredAt], [block.hash, block.time]);
    assert.deepEqual(await client.anchors(logs[2].id, 3), [anchors[1]]);
  });

  it("anchors an urgent checkpoint at once, even behind another log's pending transaction", async () => {
    const { client, vendor, tick, round, rpc, sizesOnChain } = await rig();
    const [slow, paused, calm] = [await vendor(), await vendor(), await vendor()];
    await rpc("evm_setAutomine", false);
    await slow.submit(client, slow.seal());
    await round();
    await calm.submit(client, calm.seal());
    await paused.submit(client, paused.seal(1, 1));
    assert.equal((await paused.submit(client, paused.latest, { urgent: true })).urgent, true);
    await tick();
    await rpc("evm_mine");
    assert.deepEqual(await Promise.all([slow, paused, calm].map(sizesOnChain)), [[3], [2], []]);
  });

  it("goes on from a transaction in flight with no further word from the vendor", async () => {
    const { client, vendor, round, rpc, mined, sizesOnChain } = await rig();
    const log = await vendor();
    await rpc("evm_setAutomine", false);
    await log.submit(client, log.seal());
    await round();
    await log.submit(client, log.seal());
    await log.submit(client, log.seal());
    await round();
    await rpc("evm_mine");
    await round();
    await rpc("evm_mine");
    assert.deepEqual(await sizesOnChain(log), [3, 9]);
    assert.equal(await mined(), 2);
  });

  it("lists anchors that others sent, and goes on from one that it knows", async () => {
    const { client, vendor, chain, round } = await rig();
    const log = await vendor();
    const first = log.seal();
    await log.submit(client);
    await log.submit(client, log.seal());
    await chain.anchor(log, first);
    await round();
    assert.deepEqual(
      (await client.anchors(log.id)).map((anchor) => anchor.size),
      [3, 6],
    );
  });

  it("asks for a proof from a head that it has never seen, and pools the root meanwhile", async () => {
    const { client, vendor, chain, round, sizesOnChain } = await rig();
    const log = await vendor();
    const unseen = log.seal();
    const queued = log.seal();
    await log.submit(client);
    await chain.anchor(log, unseen);
    await round();
    await round();
    assert.equal((await client.log(log.id)).needsProofFrom, unseen.size);
    assert.equal((await client.root(queued.root)).anchor, "final");

    assert.equal((await log.submit(client, log.seal())).needsProofFrom, null);
    await round();
    assert.deepEqual(await sizesOnChain(log), [3, 9]);
  });

  it("spends nothing on a checkpoint that another sender has passed", async () => {
    const { client, vendor, chain, round, mined, sizesOnChain } = await rig();
    const log = await vendor();
    await log.submit(client, log.seal(), { urgent: true });
    await chain.anchor(log, log.seal());
    await round();
    assert.equal(await mined(), 0);
    await log.submit(client, log.seal());
    await round();
    assert.deepEqual(await sizesOnChain(log), [6, 9]);
  });

  it("keeps the time of the next round over a restart", async () => {
    const { client, vendor, clock, close, replica, mined } = await rig();
    const log = await vendor();
    await log.submit(client, log.seal());
    await close();
    clock.now += ROUND_MS - 1;
    const { tick } = await replica();
    await tick();
    assert.equal(await mined(), 0);
    clock.now += 1;
    await tick();
    assert.equal(await mined(), 1);
  });

  it("forgets old checkpoints and transactions, and nothing that a proof or the next anchor needs", async () => {
    const { client, vendor, round, clock, db, sizesOnChain } = await rig();
    const log = await vendor();
    for (let rounds = 0; rounds < 3; rounds++) {
      await log.submit(client, log.seal());
      await round();
    }
    await log.submit(client, log.seal());
    clock.now += 31 * 86_400_000;
    await round();
    assert.deepEqual(await db.selectFrom("checkpoints").select("size").orderBy("size").execute(), [
      { size: 9 },
      { size: 12 },
    ]);
    assert.deepEqual(await db.selectFrom("transactions").select("nonce").execute(), [{ nonce: 3 }]);
    assert.deepEqual(await sizesOnChain(log), [3, 6, 9, 12]);
    assert.equal((await client.anchors(log.id)).length, 4);
  });
});

describe("splitting a round", () => {
  const rig = useRig("SQLite", startChain);

  for (const limit of [{ maxTransactionGas: 500_000 }, { maxTransactionBytes: 8_192 }]) {
    it(`keeps every transaction within ${Object.keys(limit)[0]}`, async () => {
      const { client, vendor, round, sent, service } = await rig(limit);
      const logs = await Promise.all(Array.from({ length: 17 }, vendor));
      for (const log of logs) await log.submit(client, log.seal());
      await round();
      assert.ok(sent().length > 1);
      for (const { gas, data } of sent().map((raw) => parseTransaction(raw))) {
        assert.ok(
          gas! <= service.config.maxTransactionGas && size(data!) <= service.config.maxTransactionBytes,
        );
      }
      for (const log of logs) assert.equal((await client.anchors(log.id)).length, 1);
    });
  }
});
