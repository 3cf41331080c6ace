import assert from "node:assert/strict";
import fc from "fast-check";
import { parseTransaction, toHex } from "viem";
import { signTransaction } from "../../../src/chain/signer";
import { firstFees, replacementFees } from "../../../src/relayer/sender/fees";
import { startHardhatChain } from "../../support/hardhat-node";
import { only } from "../../support/rpc-proxy";
import { STUCK_MS, useRig } from "../rig";

const ROOT = "ab".repeat(32);
const GWEI = 10n ** 9n;

describe("fees", () => {
  it("raise both fields by more than 10%, and never pass the cap", () => {
    const wei = fc.oneof(fc.bigInt(0n, 20n), fc.bigInt(0n, 10n ** 12n));
    const market = fc.record({ baseFee: wei, priorityFee: wei });
    fc.assert(
      fc.property(market, market, wei, (before, now, cap) => {
        const last = firstFees(before, cap);
        const next = replacementFees(last, now, cap);
        for (const fees of next ? [last, next] : [last]) {
          assert.ok(fees.maxPriorityFeePerGas <= fees.maxFeePerGas && fees.maxFeePerGas <= cap);
        }
        if (!next) return assert.ok(last.maxFeePerGas * 9n + 8n > cap * 8n);
        assert.ok(next.maxFeePerGas * 10n > last.maxFeePerGas * 11n);
        assert.ok(next.maxPriorityFeePerGas * 10n > last.maxPriorityFeePerGas * 11n);
      }),
      { seed: 1, numRuns: 2_000 },
    );
  });
});

describe("fees, on a node that enforces the rule for replacements", () => {
  const rig = useRig("SQLite", startHardhatChain);

  for (const tip of [0n, 1n, 9n, GWEI]) {
    it(`has every replacement taken, from a priority fee of ${tip} wei`, async () => {
      const { client, rpc, proxy, round, tick, clock, sent, logged, account } = await rig();
      await rpc("hardhat_setNextBlockBaseFeePerGas", "0x0");
      await rpc("evm_mine");
      await rpc("evm_setAutomine", false);
      proxy.fault = only("eth_gasPrice", () => toHex(tip));
      await client.submitRoots([ROOT]);
      await round();
      for (let raises = 0; raises < 3; raises++) {
        clock.now += STUCK_MS;
        await tick();
      }
      const attempts = sent().map((raw) => parseTransaction(raw));
      assert.equal(attempts[0].maxPriorityFeePerGas ?? 0n, tip);
      assert.equal(new Set(sent()).size, 4);
      assert.deepEqual(
        logged.filter(({ msg }) => msg.startsWith("not taken")),
        [],
      );

      // The node does refuse a replacement that raises one field only.
      const { r: _r, s: _s, v: _v, yParity: _y, ...last } = attempts[3] as any;
      const timid = await signTransaction(account, { ...last, maxFeePerGas: last.maxFeePerGas * 2n });
      await assert.rejects(rpc("eth_sendRawTransaction", timid), /underpriced/);
      await rpc("evm_mine");
      await tick();
      assert.equal((await client.root(ROOT)).anchor, "final");
    });
  }

  it("follows a spike up to the cap, alerts there, and is mined when the spike is over", async () => {
    const { client, rpc, round, tick, clock, sent, alerts, mined } = await rig({ maxFeePerGas: 100n * GWEI });
    const block = async (baseFee: bigint) => {
      await rpc("hardhat_setNextBlockBaseFeePerGas", toHex(baseFee));
      await rpc("evm_mine");
      clock.now += STUCK_MS;
      await tick();
    };
    await rpc("evm_setAutomine", false);
    await block(GWEI);
    await client.submitRoots([ROOT]);
    await round();
    for (let blocks = 0; blocks < 10; blocks++) await block(400n * GWEI);
    const offers = [...new Set(sent().map((raw) => parseTransaction(raw).maxFeePerGas))];
    assert.deepEqual([offers.slice(1), await mined(), alerts()], [[100n * GWEI], 0, ["transaction_stuck"]]);
    await block(90n * GWEI);
    assert.deepEqual([(await client.root(ROOT)).anchor, alerts()], ["final", []]);
  });
});
