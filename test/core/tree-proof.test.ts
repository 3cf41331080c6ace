import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { toHex } from "../../src/core/bytes";
import { Frontier, hashLeaf, MemoryTree, treeRoot } from "../../src/core/tree";
import {
  checkConsistency,
  checkHashInclusion,
  checkInclusion,
  proveConsistency,
  proveInclusion,
} from "../../src/core/tree-proof";
import { needsVectors } from "../support/needs";

const leaves = Array.from({ length: 70 }, (_, index) => Buffer.from(`leaf ${index}`));
const tree = new MemoryTree(leaves);
const head = (size: number) => ({ size, root: treeRoot(tree, size) });
const base64 = (text: string) => Buffer.from(text, "base64");

/** The root by levels, with an odd node promoted (TML §7.2). */
function plainRoot(items: Buffer[]) {
  const hash = (prefix: number, ...parts: Buffer[]) =>
    createHash("sha256")
      .update(Buffer.concat([Buffer.of(prefix), ...parts]))
      .digest();
  let level = items.map((item) => hash(0, item));
  while (level.length > 1) {
    level = level.flatMap((left, at, all) =>
      at % 2 ? [] : [all[at + 1] ? hash(1, left, all[at + 1]!) : left],
    );
  }
  return toHex(level[0]!);
}

/** Each hash flipped in turn, one hash too many, and one too few. */
function spoiled(proof: Uint8Array[]) {
  const flipped = proof.map((hash, at) =>
    proof.with(
      at,
      hash.map((byte) => byte ^ 1),
    ),
  );
  return [...flipped, [...proof, new Uint8Array(32)], ...(proof.length > 0 ? [proof.slice(1)] : [])];
}

describe("the RFC 6962 tree", () => {
  it("gives the same roots from stored nodes and from a resumed frontier", () => {
    for (let size = 1; size <= leaves.length; size++) {
      const frontier = new Frontier({ store: tree, size: size - 1 });
      frontier.append(hashLeaf(leaves[size - 1]!));
      assert.equal(toHex(head(size).root), plainRoot(leaves.slice(0, size)));
      assert.equal(toHex(frontier.root()), plainRoot(leaves.slice(0, size)));
    }
  });

  it("proves every leaf of every size, and refuses each spoiled path", () => {
    for (let size = 1; size <= leaves.length; size++) {
      for (let index = 0; index < size; index++) {
        const path = proveInclusion(tree, index, size);
        assert.ok(checkInclusion(leaves[index]!, index, path, head(size)));
        assert.ok(!checkInclusion(leaves[index]!, index + 1, path, head(size)));
        for (const bad of spoiled(path)) assert.ok(!checkInclusion(leaves[index]!, index, bad, head(size)));
      }
    }
  });

  it("proves every pair of sizes, and refuses each spoiled proof", () => {
    for (let size = 1; size <= leaves.length; size++) {
      for (let old = 1; old <= size; old++) {
        const proof = proveConsistency(tree, old, size);
        assert.ok(checkConsistency(head(old), head(size), proof));
        assert.ok(!checkConsistency({ size: old, root: new Uint8Array(32) }, head(size), proof));
        assert.ok(!checkConsistency(head(old), { size, root: new Uint8Array(32) }, proof));
        for (const bad of spoiled(proof)) assert.ok(!checkConsistency(head(old), head(size), bad));
      }
    }
  });

  it("accepts the one-leaf tree, and no index past the size", () => {
    assert.ok(checkInclusion(leaves[0]!, 0, [], head(1)));
    for (const index of [1, -1, 0.5, NaN]) assert.ok(!checkInclusion(leaves[0]!, index, [], head(1)));
    assert.throws(() => proveInclusion(tree, 5, 5), { code: "TREE_RANGE" });
  });

  it("has no proof from size 0", () => {
    assert.ok(!checkConsistency(head(0), head(8), []));
    assert.throws(() => proveConsistency(tree, 0, 8), { code: "TREE_RANGE" });
  });

  it("does not take an inner node for a leaf", () => {
    const halves = { size: 2, root: head(4).root };
    for (const fake of [tree.node(1, 0), Buffer.concat([tree.node(0, 0), tree.node(0, 1)])]) {
      assert.ok(!checkInclusion(fake, 0, [tree.node(1, 1)], halves));
    }
  });

  it("passes the published inclusion cases", function () {
    const cases = JSON.parse(readFileSync(needsVectors(this, "rfc6962/inclusion.json"), "utf8"));
    assert.equal(cases.length, 98);
    for (const { leafHash, leafIdx, proof, treeSize, root, wantErr, source } of cases) {
      const passed = checkHashInclusion(base64(leafHash), leafIdx, (proof ?? []).map(base64), {
        size: treeSize,
        root: base64(root),
      });
      assert.equal(passed, !wantErr, source);
    }
  });

  it("passes the published consistency cases", function () {
    const cases = JSON.parse(readFileSync(needsVectors(this, "rfc6962/consistency.json"), "utf8"));
    assert.equal(cases.length, 98);
    for (const { size1, root1, size2, root2, proof, wantErr, source } of cases) {
      const older = { size: size1, root: base64(root1) };
      const newer = { size: size2, root: base64(root2) };
      assert.equal(checkConsistency(older, newer, (proof ?? []).map(base64)), !wantErr, source);
    }
  });
});
