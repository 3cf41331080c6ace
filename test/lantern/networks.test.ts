import assert from "node:assert/strict";
import { anchorLedger, closeLog, initLedger, ledgerStatus, proveEntry, rotateKey } from "../../src/lantern";
import { verifyProof } from "../../src/verify";
import { hang, outage } from "../support/rpc-proxy";
import {
  addRecords,
  away,
  copyOf,
  eventsOf,
  eventually,
  listener,
  newLedger,
  useSite,
  whileFollowing,
} from "./rig";

describe("a ledger on two chains", () => {
  const [a, b] = [useSite(), useSite({ chainId: 1337, depth: 3 })];
  const sizeOn = async (dir: string, site: typeof a) =>
    (await ledgerStatus(dir)).networks.find(({ chainId }) => chainId === site.network.chainId)!.anchoredSize;

  it("takes a network while it runs, and proves the first covering anchor of each chain", async () => {
    const dir = await newLedger([a]);
    await addRecords(dir);
    await whileFollowing(dir, async () => {
      await eventually(async () => (await sizeOn(dir, a)) === 2);
      await addRecords(dir);
      await initLedger(dir, { networks: [b.network] });
      await eventually(async () => (await sizeOn(dir, a)) === 4 && (await sizeOn(dir, b)) === 4);
    });
    const { proof } = await proveEntry(dir, { sequenceId: 1 });
    assert.deepEqual(
      proof.anchors.map(({ chainId, size }) => [chainId, size]),
      [
        [1337, 4],
        [31337, 2],
      ],
    );
  });

  it("is not held back on one by another that is down or hangs", async () => {
    const dir = await newLedger([a, b]);
    await addRecords(dir);
    b.fault = away;
    await assert.rejects(anchorLedger(dir), {
      name: "UnavailableError",
      message: /^local test chain 1337: /,
    });
    assert.equal(a.submitted[0]!.checkpoint.size, 2);

    let release!: () => void;
    const released = new Promise<void>((resolve) => (release = resolve));
    [b.fault, b.node.fault] = [(path, forward) => released.then(() => away(path, forward)), hang];
    await addRecords(dir);
    await whileFollowing(dir, () => eventually(async () => (await sizeOn(dir, a)) === 4)).finally(release);
    b.fault = b.node.fault = undefined;
    await anchorLedger(dir, { until: "anchored" });
    assert.equal(await sizeOn(dir, b), 4);
  });

  it("signs for neither once one has shown a fork, even when that one goes away", async () => {
    const dir = await newLedger([a, b]);
    const backup = copyOf(dir);
    await addRecords(dir);
    await a.anchorDirectly(dir);
    await addRecords(backup, 1, { state: -1 });
    b.fault = away;
    await assert.rejects(anchorLedger(backup), { code: "FORK" });
    [a.fault, a.node.fault, b.fault] = [away, outage, undefined];
    await assert.rejects(anchorLedger(backup), { code: "FORK" });
    assert.deepEqual([a.submitted, b.submitted], [[], []]);
  });

  for (const [name, change] of [
    ["rotation", rotateKey],
    ["closing", closeLog],
  ] as const) {
    it(`anchors on one while a ${name} waits for the other`, async () => {
      const dir = await newLedger([a, b]);
      b.fault = away;
      await assert.rejects(change(dir), { name: "UnavailableError", message: /run the same command again/ });
      await assert.rejects(anchorLedger(dir), { name: "UnavailableError" });
      await eventually(async () => (await a.logOnChain(dir))!.head);
      b.fault = undefined;
      await change(dir);
      const { signer, closedLogs } = await anchorLedger(dir, { until: "anchored" });
      for (const site of [a, b]) {
        const log = (await site.logOnChain(dir))!;
        assert.deepEqual([log.signer, log.predecessor], [signer, closedLogs[0]?.id]);
      }
      assert.equal((await eventsOf(dir, "tml.key_rotation")).length, 1);
    });
  }

  describe("after a reorganisation", () => {
    /** Replaces the blocks from `blockNumber` on with empty ones. */
    async function reorganise(site: typeof a, blockNumber: number) {
      const depth = Number(await site.chain.anvil.rpc("eth_blockNumber")) - blockNumber + 1;
      await site.chain.anvil.rpc("anvil_reorg", depth, []);
    }

    it("corrects its receipt, and calls it final only at the network's depth", async () => {
      const dir = await newLedger([b]);
      await b.chain.anvil.mine(4);
      await addRecords(dir);
      assert.equal((await anchorLedger(dir, { until: "anchored" })).networks[0]!.finalSize, 0);
      const before = await proveEntry(dir, { sequenceId: 1 });
      assert.match(before.warnings[0]!, /not final/);
      await reorganise(b, before.proof.anchors[0]!.blockNumber);
      const { codes, onNotice } = listener();
      await anchorLedger(dir, { until: "anchored", onNotice });
      assert.ok(codes().includes("REORGANISED"));
      await b.chain.anvil.mine(3);
      await anchorLedger(dir, { until: "final" });
      const { proof, warnings } = await proveEntry(dir, { sequenceId: 1 });
      assert.ok(proof.anchors[0]!.blockNumber > before.proof.anchors[0]!.blockNumber);
      assert.deepEqual(
        [warnings, (await verifyProof(proof, { network: b.network })).status],
        [[], "verified"],
      );
    });

    it("withdraws even a receipt that it had called final, and keeps the earlier ones", async () => {
      const dir = await newLedger([a]);
      a.fault = away;
      for (let batch = 0; batch < 2; batch++) {
        await addRecords(dir);
        await a.anchorDirectly(dir);
      }
      assert.equal((await anchorLedger(dir, { until: "anchored" })).networks[0]!.finalSize, 4);
      await reorganise(a, (await a.anchorsOnChain(dir))[1]!.blockNumber);
      await assert.rejects(anchorLedger(dir), { name: "UnavailableError" });
      assert.equal((await ledgerStatus(dir)).anchoredSize, 2);
      assert.deepEqual((await proveEntry(dir, { sequenceId: 2 })).proof.anchors, []);
    });

    it("makes a closing that was taken back once more, and closes no further log", async () => {
      const dir = await newLedger([a]);
      const payer = await a.chain.newAccount();
      const { successor, sent } = await closeLog(dir, { payer });
      await reorganise(a, (await a.client().connection.receipt(sent[0]!.transaction))!.blockNumber);
      await a.chain.anvil.fund(payer.address);
      assert.equal((await closeLog(dir, { payer })).successor, successor);
      assert.equal((await a.logOnChain(dir))!.signer, (await ledgerStatus(dir)).signer);
    });
  });
});
