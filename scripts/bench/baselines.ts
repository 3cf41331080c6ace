/** `canonicalize` and `merkletreejs`, in memory only: nothing is validated or stored. */
import assert from "node:assert/strict";
import { createHash, hash } from "node:crypto";
import canonicalize from "canonicalize";
import { MerkleTree } from "merkletreejs";
import { toHex } from "../../src/core/bytes";
import { entryLeaf } from "../../src/core/entry";
import type { DecisionRecord } from "../../src/core/record";
import { MemoryTree } from "../../src/core/tree";

type Hash = (data: string | Buffer) => Buffer;

const NODE_PREFIX = Buffer.of(0x01);

const streaming: Hash = (data) => createHash("sha256").update(data).digest();
const oneShot: Hash = (data) => hash("sha256", data, "buffer");

/** Three ways to build a batch's tree, slowest first. */
export const BASELINES = {
  /** The ledger's own root, with `crypto.createHash`. */
  usual: (batch: DecisionRecord[]) => tmlTree(batch, streaming),
  /** The same, with the faster `crypto.hash` of Node 20.12. */
  tuned: (batch: DecisionRecord[]) => tmlTree(batch, oneShot),
  /** A record's bare hash is its leaf: two hashes a record in place of three, and no TML root. */
  plain: (batch: DecisionRecord[]) =>
    new MerkleTree(
      batch.map((record) => oneShot(canonicalize(record) as string)),
      oneShot,
    ),
};

export type Baseline = keyof typeof BASELINES;

/** Leaves as in TML §7.1, and nodes as in RFC 6962. */
function tmlTree(batch: DecisionRecord[], sha256: Hash): MerkleTree {
  const leaves = batch.map((record) => {
    const prefixedLeaf = Buffer.allocUnsafe(43);
    prefixedLeaf.set([0x00, 0x01, 0x00]);
    prefixedLeaf.writeBigUInt64BE(BigInt(Date.parse(record.timestamp)), 3);
    sha256(canonicalize(record) as string).copy(prefixedLeaf, 11);
    return sha256(prefixedLeaf);
  });
  return new MerkleTree(leaves, (pair: Buffer) => sha256(Buffer.concat([NODE_PREFIX, pair])));
}

export function checkBaselines(batch: DecisionRecord[]): void {
  const ours = toHex(new MemoryTree(batch.map((record) => entryLeaf(record))).root());
  for (const name of ["usual", "tuned"] as const) {
    assert.equal(toHex(BASELINES[name](batch).getRoot()), ours, `the ${name} baseline computes another root`);
  }
}
