import { equalBytes } from "./bytes";
import { InputError } from "./errors";
import { isCount } from "./field";
import { hashLeaf, hashNode, hashRange, levelWithin, type NodeStore, type TreeHead } from "./tree";

/** The side on which a proof's hash joins the hash computed so far. */
export type Side = "left" | "right";

interface Sibling {
  start: number;
  end: number;
  side: Side;
}

/**
 * Walks down from the root towards leaf `index`, and stops early at a node for which `reached` holds.
 * Gives that node's first leaf, and the siblings passed, lowest first. Proving and checking share this
 * walk, so a proof's length and sides follow from the sizes alone.
 */
function descend(
  index: number,
  size: number,
  reached: (end: number) => boolean = () => false,
): { start: number; siblings: Sibling[] } {
  const siblings: Sibling[] = [];
  let start = 0;
  for (let end = size; end - start > 1 && !reached(end);) {
    const split = start + 2 ** levelWithin(end - start - 1);
    if (index < split) {
      siblings.push({ start: split, end, side: "right" });
      end = split;
    } else {
      siblings.push({ start, end: split, side: "left" });
      start = split;
    }
  }
  return { start, siblings: siblings.reverse() };
}

function isPosition(index: number, size: number): boolean {
  return isCount(index) && isCount(size) && index < size;
}

function pathTo(index: number, size: number): Sibling[] {
  if (!isPosition(index, size)) throw new InputError("TREE_RANGE", `a tree of ${size} has no leaf ${index}`);
  return descend(index, size).siblings;
}

/**
 * The audit path of leaf `index` in the tree of the first `size` leaves (RFC 6962 §2.1.1).
 *
 * @example
 * checkInclusion(leaf, 3, proveInclusion(tree, 3, tree.size), { size: tree.size, root: tree.root() }); // true
 */
export function proveInclusion(store: NodeStore, index: number, size: number): Uint8Array[] {
  return pathTo(index, size).map(({ start, end }) => hashRange(store, start, end));
}

/** The side of each hash in that audit path. */
export function inclusionSides(index: number, size: number): Side[] {
  return pathTo(index, size).map(({ side }) => side);
}

/** Whether `leaf` is leaf `index` of the tree. It is hashed here, so an inner node cannot pass as a leaf. */
export function checkInclusion(leaf: Uint8Array, index: number, path: Uint8Array[], head: TreeHead): boolean {
  return checkHashInclusion(hashLeaf(leaf), index, path, head);
}

/** As `checkInclusion`, for a leaf hash that the caller computed. Never pass one taken from a proof. */
export function checkHashInclusion(
  leafHash: Uint8Array,
  index: number,
  path: Uint8Array[],
  head: TreeHead,
): boolean {
  if (!isPosition(index, head.size) || !allHashes([leafHash, ...path])) return false;
  const sides = inclusionSides(index, head.size);
  if (sides.length !== path.length) return false;
  const root = path.reduce((hash, sibling, step) => join(hash, sibling, sides[step]), leafHash);
  return equalBytes(root, head.root);
}

/**
 * Proves that the tree of `oldSize` leaves is a prefix of the tree of `newSize` (RFC 6962 §2.1.2).
 * The empty tree is a prefix of everything, so there is no proof from size 0.
 */
export function proveConsistency(store: NodeStore, oldSize: number, newSize: number): Uint8Array[] {
  return consistencyNodes(oldSize, newSize).map(({ start, end }) => hashRange(store, start, end));
}

/** The leaves under each hash of that proof. */
export function consistencyNodes(oldSize: number, newSize: number): { start: number; end: number }[] {
  if (!isPosition(oldSize - 1, newSize)) {
    throw new InputError("TREE_RANGE", `no consistency proof leads from size ${oldSize} to size ${newSize}`);
  }
  const { start, siblings } = descend(oldSize - 1, newSize, (end) => end === oldSize);
  return start === 0 ? siblings : [{ start, end: oldSize }, ...siblings];
}

/** Whether `newer` extends `older`. Always false from size 0: a first head has nothing to agree with. */
export function checkConsistency(older: TreeHead, newer: TreeHead, proof: Uint8Array[]): boolean {
  if (!isPosition(older.size - 1, newer.size)) return false;
  if (older.size === newer.size) return proof.length === 0 && equalBytes(older.root, newer.root);
  const { start, siblings } = descend(older.size - 1, newer.size, (end) => end === older.size);
  // When the old tree is itself a node of the new one, the proof leaves out its root.
  const [first, ...rest] = start === 0 ? [older.root, ...proof] : proof;
  if (!first || rest.length !== siblings.length || !allHashes([first, ...rest])) return false;
  let oldRoot = first;
  let newRoot = first;
  rest.forEach((hash, step) => {
    const side = siblings[step]?.side;
    if (side === "left") oldRoot = hashNode(hash, oldRoot);
    newRoot = join(newRoot, hash, side);
  });
  return equalBytes(oldRoot, older.root) && equalBytes(newRoot, newer.root);
}

function join(hash: Uint8Array, sibling: Uint8Array, side: Side | undefined): Uint8Array {
  return side === "left" ? hashNode(sibling, hash) : hashNode(hash, sibling);
}

function allHashes(hashes: Uint8Array[]): boolean {
  return hashes.every((hash) => hash.length === 32);
}
