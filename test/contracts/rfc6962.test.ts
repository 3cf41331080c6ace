import { readFileSync } from "node:fs";
import { expect } from "chai";
import { concat, getBytes, hexlify, sha256, toUtf8Bytes, ZeroHash } from "ethers";
import fc from "fast-check";
import { ethers } from "hardhat";
import { MemoryTree, treeRoot } from "../../src/core/tree";
import {
  checkConsistency,
  checkInclusion,
  proveConsistency,
  proveInclusion,
} from "../../src/core/tree-proof";
import type { LibraryProbe } from "../../typechain-types";
import { needsVectors } from "../support/needs";

const leafAt = (index: number) => toUtf8Bytes(`leaf ${index}`);
const tree = new MemoryTree(Array.from({ length: 3000 }, (_, index) => leafAt(index)));
const rootAt = (size: number) => treeRoot(tree, size);

/** Some sizes in the vectors pass 2^53, so all are read as text. */
function readCases(path: string): any[] {
  return JSON.parse(readFileSync(path, "utf8").replace(/": (\d+)/g, '": "$1"'));
}

/** A `bytes32` cannot have the wrong length, so such a hash is replaced by one that depends on its `role`. */
function asHash(role: string) {
  return (base64: string) => {
    const bytes = Buffer.from(base64, "base64");
    return bytes.length === 32 ? hexlify(bytes) : sha256(concat([toUtf8Bytes(role), bytes]));
  };
}
const [asLeaf, asNode, asRoot] = [asHash("leaf"), asHash("node"), asHash("root")];

/** Mostly leaves a proof alone, and otherwise spoils it in one place. */
const tampering = fc.tuple(fc.nat(7), fc.nat()).map(([kind, at]) => (proof: Uint8Array[]) => {
  const place = at % Math.max(proof.length, 1);
  if (kind === 0) return proof.toSpliced(place, 1);
  if (kind === 1) return proof.toSpliced(place, 1, rootAt(7));
  return kind === 2 ? [...proof, rootAt(7)] : proof;
});
const skew = fc.constantFrom(0, 0, 0, 0, 1, -1);
const place = fc
  .integer({ min: 1, max: tree.size })
  .chain((size) => fc.tuple(fc.nat(size - 1), fc.constant(size)));

describe("Rfc6962", () => {
  let probe: LibraryProbe;
  before(async () => {
    probe = await ethers.deployContract("LibraryProbe");
  });

  it("passes the public inclusion vectors", async function () {
    const cases = readCases(needsVectors(this, "rfc6962/inclusion.json"));
    expect(cases).to.have.length(98);
    for (const { leafHash, leafIdx, proof, treeSize, root, wantErr, source } of cases) {
      const passed = await probe.checkHashInclusion(
        asLeaf(leafHash),
        leafIdx,
        (proof ?? []).map(asNode),
        treeSize,
        asRoot(root),
      );
      expect(passed, source).to.equal(!wantErr);
    }
  });

  it("passes the public consistency vectors", async function () {
    const cases = readCases(needsVectors(this, "rfc6962/consistency.json"));
    expect(cases).to.have.length(98);
    for (const { size1, root1, size2, root2, proof, wantErr, source } of cases) {
      const passed = await probe.checkConsistency(
        size1,
        asRoot(root1),
        size2,
        asRoot(root2),
        (proof ?? []).map(asNode),
      );
      expect(passed, source).to.equal(!wantErr);
    }
  });

  it("accepts every proof in trees of up to 17 leaves, the one-leaf tree too", async () => {
    for (let size = 1; size <= 17; size++) {
      for (let index = 0; index < size; index++) {
        const included = await probe.checkInclusion(
          leafAt(index),
          index,
          proveInclusion(tree, index, size),
          size,
          rootAt(size),
        );
        const extended = await probe.checkConsistency(
          index + 1,
          rootAt(index + 1),
          size,
          rootAt(size),
          proveConsistency(tree, index + 1, size),
        );
        expect([included, extended], `${index} of ${size}`).to.deep.equal([true, true]);
      }
    }
  });

  it("agrees with TypeScript on inclusion in random trees, spoiled or not", async () => {
    const verdicts = new Set<boolean>();
    await fc.assert(
      fc.asyncProperty(place, tampering, skew, skew, async ([index, size], tamper, indexSkew, sizeSkew) => {
        const path = tamper(proveInclusion(tree, index, size));
        const claimed = Math.abs(index + indexSkew);
        const head = { size: size + sizeSkew, root: rootAt(size) };
        const verdict = await probe.checkInclusion(leafAt(index), claimed, path, head.size, head.root);
        verdicts.add(verdict);
        expect(verdict).to.equal(checkInclusion(leafAt(index), claimed, path, head));
      }),
      { seed: 6962, numRuns: 300 },
    );
    expect(verdicts.size).to.equal(2);
  });

  it("agrees with TypeScript on consistency of random trees, spoiled or not", async () => {
    const verdicts = new Set<boolean>();
    await fc.assert(
      fc.asyncProperty(place, tampering, skew, skew, async ([index, size], tamper, oldSkew, newSkew) => {
        const proof = tamper(proveConsistency(tree, index + 1, size));
        const older = { size: index + 1 + oldSkew, root: rootAt(index + 1) };
        const newer = { size: size + newSkew, root: rootAt(size) };
        const verdict = await probe.checkConsistency(older.size, older.root, newer.size, newer.root, proof);
        verdicts.add(verdict);
        expect(verdict).to.equal(checkConsistency(older, newer, proof));
      }),
      { seed: 6962, numRuns: 300 },
    );
    expect(verdicts.size).to.equal(2);
  });

  it("takes no proof from size 0", async () => {
    for (const root of [rootAt(0), ZeroHash, rootAt(5)]) {
      expect(await probe.checkConsistency(0, root, 5, rootAt(5), [])).to.equal(false);
    }
  });

  it("does not complete a short proof from the zeros that follow it in calldata", async () => {
    const root = sha256(concat(["0x01", rootAt(4), ZeroHash]));
    expect(await probe.checkConsistency(4, rootAt(4), 5, root, [ZeroHash])).to.equal(true);
    expect(await probe.checkConsistency(4, rootAt(4), 5, root, [])).to.equal(false);
  });

  it("refuses an index past the size, and a path of the wrong length", async () => {
    const path = proveInclusion(tree, 1, 4);
    expect(await probe.checkInclusion(leafAt(1), 5, path, 4, rootAt(4))).to.equal(false);
    expect(await probe.checkInclusion(leafAt(1), 1, path.slice(0, 1), 4, rootAt(2))).to.equal(false);
    expect(await probe.checkInclusion(leafAt(1), 1, path, 2, rootAt(4))).to.equal(false);
  });

  it("takes no inner node for a leaf", async () => {
    const children = getBytes(concat([tree.node(0, 0), tree.node(0, 1)]));
    for (const leaf of [tree.node(1, 0), children, concat(["0x01", children])]) {
      expect(await probe.checkInclusion(leaf, 0, [tree.node(1, 1)], 2, rootAt(4))).to.equal(false);
    }
  });
});
