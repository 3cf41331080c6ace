import assert from "node:assert/strict";
import { addressKeyId } from "../../../src/chain/ids";
import { revokeKey } from "../../../src/chain/keys";
import { readSetting } from "../../../src/relayer/store/settings";
import { startChain } from "../../support/chain";
import { capRange, lagAt, only } from "../../support/rpc-proxy";
import { onBothDatabases, useRig } from "../rig";

const ROOT = "ab".repeat(32);

onBothDatabases("following the chain", (engine) => {
  const rig = useRig(engine, startChain);

  it("calls an anchor final at the set depth", async () => {
    const { client, vendor, round, tick, rpc } = await rig({ network: { finality: { depth: 2 } } });
    const log = await vendor();
    await log.submit(client, log.seal());
    await round();
    const seen = [];
    for (let blocks = 0; blocks < 3; blocks++) {
      seen.push((await client.anchors(log.id))[0].final);
      await rpc("evm_mine");
      await tick();
    }
    assert.deepEqual(seen, [false, false, true]);
  });

  it("calls an anchor final once the finalized tag reaches it", async () => {
    const { client, round, tick, rpc, proxy } = await rig({ network: { finality: "finalized" } });
    await client.submitRoots([ROOT]);
    await round();
    const { blockNumber } = (await client.root(ROOT)).proof.anchors[0];
    const seen = [];
    for (const final of [blockNumber - 1, blockNumber]) {
      proxy.fault = ({ method, params }, forward) =>
        forward({ method, params: params[0] === "finalized" ? [`0x${final.toString(16)}`, false] : params });
      await rpc("evm_mine");
      await tick();
      seen.push((await client.root(ROOT)).anchor);
    }
    assert.deepEqual(seen, ["mined", "final"]);
  });

  for (const [which, depth] of [
    ["not yet final", 10],
    ["called final", 0],
  ] as const) {
    it(`anchors again after a reorganisation of blocks ${which}, and corrects the receipts`, async () => {
      const { client, vendor, round, tick, rpc, sizesOnChain, mined, proxy, logged } = await rig({
        network: { finality: { depth } },
      });
      const log = await vendor();
      await client.submitRoots([ROOT]);
      for (let rounds = 0; rounds < 2; rounds++) {
        await log.submit(client, log.seal());
        await round();
      }
      await log.submit(client, log.seal());
      const before = await client.anchors(log.id);
      await rpc("anvil_reorg", 3, []);

      proxy.fault = only("eth_sendRawTransaction", () => "0x");
      await tick();
      assert.deepEqual(await client.anchors(log.id), []);
      assert.deepEqual((await client.root(ROOT)).proof.anchors, []);
      proxy.fault = undefined;
      await round();
      await round();

      assert.deepEqual(await sizesOnChain(log), [3, 6, 9]);
      const after = await client.anchors(log.id);
      assert.ok(after[0].blockNumber > before[1].blockNumber);
      assert.equal((await client.root(ROOT)).proof.anchors[0].blockNumber, after[0].blockNumber + 1);
      assert.equal(await mined(), 4);
      assert.equal(
        logged.some(({ msg }) => msg === "a final block was reorganised"),
        depth === 0,
      );
    });
  }

  it("anchors a checkpoint itself when another sender's anchor of it is reorganised away", async () => {
    const { client, vendor, chain, round, rpc, sizesOnChain, mined } = await rig({
      network: { finality: { depth: 10 } },
    });
    const log = await vendor();
    await log.submit(client, log.seal());
    await chain.anchor(log, log.latest);
    await round();
    await rpc("anvil_reorg", 1, []);
    await round();
    assert.deepEqual([await sizesOnChain(log), await mined()], [[3], 1]);
  });

  it("takes a log up again when its revocation is reorganised away", async () => {
    const { client, vendor, chain, round, rpc, sizesOnChain } = await rig({
      network: { finality: { depth: 10 } },
    });
    const log = await vendor();
    await log.submit(client, log.seal());
    await chain.send(log.owner, revokeKey(addressKeyId(log.signer.address)));
    await round();
    assert.equal((await client.log(log.id)).standing, "revoked");
    await rpc("anvil_reorg", 1, []);
    await round();
    assert.deepEqual(await sizesOnChain(log), [3]);
  });

  it("does not move its cursor past events that a lagging node left out", async () => {
    const { client, vendor, chain, tick, proxy, db } = await rig();
    const log = await vendor();
    await tick();
    const { blockNumber } = await chain.anchor(log, log.seal());
    proxy.fault = only("eth_getLogs", lagAt(blockNumber - 1));
    await tick();
    assert.equal((await readSetting(db, "cursor"))?.indexed.number, blockNumber - 1);
    proxy.fault = undefined;
    await tick();
    assert.equal((await client.anchors(log.id)).length, 1);
  });

  it("catches up through a node that caps ranges", async () => {
    const { client, vendor, chain, tick, rpc, proxy } = await rig();
    const log = await vendor();
    await chain.anchor(log, log.seal());
    await rpc("anvil_mine", 12);
    await chain.anchor(log, log.seal(), 3, log.prove(3));
    proxy.fault = capRange(3);
    await tick();
    assert.equal((await client.anchors(log.id)).length, 2);
  });
});

describe("following a chain that is not a local one", () => {
  const rig = useRig("SQLite", () => startChain({ chainId: 84532 }));

  it("keeps its anchors when, after a restart, the node is behind", async () => {
    const first = await rig({ network: { maxHeadAgeSeconds: 10 ** 9 } });
    const log = await first.vendor();
    await log.submit(first.client, log.seal());
    await first.round();
    const anchors = await first.client.anchors(log.id);
    await first.close();
    first.proxy.fault = lagAt(anchors[0].blockNumber - 1);
    const { client, round, alerts } = await first.replica();
    await round();
    assert.deepEqual([await client.anchors(log.id), alerts()], [anchors, ["chain_failing"]]);
    assert.equal(first.sent().length, 1);
  });
});
