import assert from "node:assert/strict";
import fc from "fast-check";
import { MemoryTree, treeRoot } from "../../../src/core/tree";
import { proveConsistency } from "../../../src/core/tree-proof";
import { composeProof, type Link } from "../../../src/relayer/sender/compose-proof";

const tree = new MemoryTree(Array.from({ length: 2_100 }, (_, n) => Uint8Array.of(n >> 8, n)));

function link(from: number, size: number): Link {
  return {
    older: { size: from, root: treeRoot(tree, from) },
    size,
    proof: proveConsistency(tree, from, size),
  };
}

function check(sizes: number[]) {
  const links = sizes.slice(1).map((size, index) => link(sizes[index], size));
  assert.deepEqual(
    composeProof(links as [Link]),
    proveConsistency(tree, sizes[0], sizes.at(-1)!),
    sizes.join(),
  );
}

describe("composeProof", () => {
  it("gives the proof that the leaves would, for every three sizes up to 34", () => {
    for (let c = 3; c <= 34; c++) for (let b = 2; b < c; b++) for (let a = 1; a < b; a++) check([a, b, c]);
  });

  it("does so for long chains", () => {
    const sizes = fc.uniqueArray(fc.integer({ min: 1, max: tree.size }), { minLength: 2, maxLength: 30 });
    fc.assert(
      fc.property(sizes, (list) => check(list.toSorted((a, b) => a - b))),
      { seed: 1, numRuns: 200 },
    );
  });

  it("refuses proofs with a gap between them", () => {
    assert.throws(() => composeProof([link(3, 5), link(11, 14)]), /do not form a chain/);
  });
});
