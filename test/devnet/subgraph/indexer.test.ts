import assert from "node:assert/strict";
import fc from "fast-check";
import type { Hex } from "../../../src/core/checkpoint";
import { Indexer, type ChainSource } from "../../../src/devnet/subgraph/indexer";
import { toyStore } from "../../support/toy-subgraph";

/** A chain without events, of which the indexer is shown every `stride`th block. */
function fakeChain(stride: number) {
  const hashes: Hex[] = [];
  let made = 0;
  const pointer = (number: number) => ({
    number,
    hash: hashes[number]!,
    parentHash: hashes[number - 1] ?? "0x",
    timestamp: 0,
  });
  const chain = {
    hashes,
    firstRead: Infinity,
    /** Runs once, after the next group of blocks has been handed over. */
    duringRead: undefined as (() => void) | undefined,
    replace(dropped: number, added: number) {
      hashes.length -= Math.min(dropped, hashes.length);
      for (; added > 0; added--) hashes.push(`0x${made++}`);
    },
    head: async () => pointer(hashes.length - 1),
    hashAt: async (number: number) => hashes[number]!,
    async *read(from: number, to: number) {
      chain.firstRead = Math.min(chain.firstRead, from);
      for (let number = from; number <= to; number++) {
        if (number % stride !== 0 && number !== to) continue;
        yield [{ pointer: pointer(number), events: [] }];
        chain.duringRead?.();
        chain.duringRead = undefined;
      }
    },
  };
  return chain satisfies ChainSource;
}

describe("subgraph host: indexer", () => {
  it("ends on the chain's own blocks after any reorgs, even those that come during a read", async () => {
    const reorg = fc.record({
      dropped: fc.nat(12),
      extra: fc.integer({ min: 2, max: 9 }),
      during: fc.nat(12),
    });
    const property = fc.asyncProperty(
      fc.integer({ min: 1, max: 3 }),
      fc.array(reorg, { maxLength: 5 }),
      async (stride, reorgs) => {
        const [chain, store] = [fakeChain(stride), toyStore()];
        const indexer = new Indexer(store, chain, 0);
        for (const { dropped, extra, during } of reorgs) {
          chain.replace(dropped, dropped + extra);
          chain.duringRead = () => chain.replace(during, during + 1);
          for (const _ of [1, 2]) while (await indexer.step());
          assert.equal(store.block()?.number, chain.hashes.length - 1);
          for (const number of chain.hashes.keys()) {
            const block = store.block(number)!;
            assert.equal(block.hash, chain.hashes[block.number]);
          }
        }
        store.close();
      },
    );
    await fc.assert(property, { seed: 3, numRuns: 60 });
  });

  it("goes back no further than the fork", async () => {
    for (const depth of [1, 2, 7, 19, 20]) {
      const chain = fakeChain(1);
      const indexer = new Indexer(toyStore(), chain, 0);
      chain.replace(0, 20);
      while (await indexer.step());
      chain.replace(depth, depth);
      chain.firstRead = Infinity;
      while (await indexer.step());
      assert.equal(chain.firstRead, 20 - depth);
    }
  });
});
