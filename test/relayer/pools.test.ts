import assert from "node:assert/strict";
import { AnchorClient } from "../../src/chain/anchor";
import { fromHex, toHex } from "../../src/core/bytes";
import { sha256 } from "../../src/core/sha256";
import { checkInclusion } from "../../src/core/tree-proof";
import { startChain } from "../support/chain";
import { onBothDatabases, post, useRig } from "./rig";

const rootsOf = (count: number, label: string) =>
  Array.from({ length: count }, (_, n) => toHex(sha256(`${label} ${n}`)));

onBothDatabases("pooled roots", (engine) => {
  const rig = useRig(engine, startChain);

  it("puts 100 roots under one anchor at no more than 400 gas each, with a proof for each", async () => {
    const { client, round, chain, mined } = await rig();
    const roots = rootsOf(100, "one");
    await client.submitRoots(roots);
    assert.deepEqual(
      [(await client.root(roots[0])).anchor, (await client.root(roots[0])).timestamp],
      ["queued", "off"],
    );
    await round();
    assert.equal(await mined(), 1);

    const [place] = (await client.root(roots[0])).proof.anchors;
    const anchor = await new AnchorClient(chain.connection).directAnchor(place.root);
    assert.deepEqual([anchor?.transaction, anchor?.blockNumber], [place.transaction, place.blockNumber]);
    assert.ok((await chain.connection.receipt(place.transaction))!.gasUsed <= 100 * 400);
    for (const root of roots) {
      const [{ index, path, size }] = (await client.root(root)).proof.anchors;
      assert.ok(checkInclusion(fromHex(root), index, path.map(fromHex), { size, root: fromHex(place.root) }));
    }
  });

  it("keeps a repeated root in its first pool", async () => {
    const { client, url, round, mined } = await rig();
    const [first, second] = rootsOf(2, "repeated");
    assert.deepEqual((await post(`${url}/v1/roots`, { roots: [first, first] })).body, { added: 1 });
    await round();
    const status = await client.root(first);
    assert.deepEqual((await post(`${url}/v1/roots`, { roots: [first] })).body, { added: 0 });
    await round();
    assert.deepEqual([await client.root(first), await mined()], [status, 1]);
    await assert.rejects(client.root(second), { code: "UNKNOWN_ROOT" });
  });

  it("splits a large round into pools, and holds those that the outbox has no room for", async () => {
    const { client, round, tick, rpc, sent, mined } = await rig({ maxPoolSize: 60 });
    const roots = rootsOf(1_050, "large");
    await rpc("evm_setAutomine", false);
    await client.submitRoots(roots);
    await round();
    assert.equal(sent().length, 16);
    for (let blocks = 0; blocks < 2; blocks++) {
      await rpc("evm_mine");
      await tick();
    }
    assert.equal(await mined(), 18);
    for (const root of [roots[0], roots[1_049]]) assert.equal((await client.root(root)).anchor, "final");
  });
});
