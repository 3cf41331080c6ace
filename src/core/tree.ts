import { InputError } from "./errors";
import { sha256, sha256Into } from "./sha256";

/** A tree at one moment. */
export interface TreeHead {
  size: number;
  root: Uint8Array;
}

/** Stored hashes of complete subtrees. */
export interface NodeStore {
  /** The hash over the `2 ** level` leaves that start at leaf `index * 2 ** level`. */
  node(level: number, index: number): Uint8Array;
}

// Reused while leaves keep their length: handing a fresh array to the native hash is slow.
let leafInput = new Uint8Array(1);

export function hashLeaf(leaf: Uint8Array): Uint8Array {
  if (leafInput.length !== 1 + leaf.length) leafInput = new Uint8Array(1 + leaf.length);
  leafInput.set(leaf, 1);
  return sha256(leafInput);
}

const nodeInput = new Uint8Array(65).fill(0x01, 0, 1);

/** Both children must be 32 bytes. */
export function hashNode(left: Uint8Array, right: Uint8Array): Uint8Array {
  nodeInput.set(left, 1);
  nodeInput.set(right, 33);
  return sha256(nodeInput);
}

/** The RFC 6962 root over the first `size` leaves. */
export function treeRoot(store: NodeStore, size: number): Uint8Array {
  return size === 0 ? sha256("") : hashRange(store, 0, size);
}

/** The hash over leaves `start` up to `end`, which must be a node of some RFC 6962 tree. */
export function hashRange(store: NodeStore, start: number, end: number): Uint8Array {
  const level = levelWithin(end - start);
  const width = 2 ** level;
  const left = store.node(level, start / width);
  return start + width === end ? left : hashNode(left, hashRange(store, start + width, end));
}

/** The largest `level` with `2 ** level <= count`. Sizes pass 2^32, so shifts would not do. */
export function levelWithin(count: number): number {
  let level = 0;
  for (let width = 2; width <= count; width *= 2) level++;
  return level;
}

/** The input of a node's hash, with views of its two children, so that a child is hashed into its place. */
interface Pair {
  input: Uint8Array;
  left: Uint8Array;
  right: Uint8Array;
}

/** Gets a new node's hash, which is only lent: copy it to keep it. */
export type NodeListener = (hash: Uint8Array, level: number) => void;

/** The right edge of a growing tree: enough to append and give the root, in logarithmic memory. */
export class Frontier {
  #size: number;
  /** By level. Where the size has that bit set, `left` is a complete subtree that waits for its sibling. */
  readonly #pairs: Pair[] = [];

  /** Starts empty, or resumes at `size` leaves from stored nodes. */
  constructor(from?: { store: NodeStore; size: number }) {
    this.#size = from?.size ?? 0;
    for (const [level, index] of peaksOf(this.#size)) {
      if (from) this.slot(level, index).set(from.store.node(level, index));
    }
  }

  get size(): number {
    return this.#size;
  }

  /** Adds a leaf. `onNode` gets the leaf's hash, then that of each subtree which the leaf completes. */
  append(leafHash: Uint8Array, onNode?: NodeListener): void {
    let index = this.#size++;
    this.slot(0, index).set(leafHash);
    onNode?.(leafHash, 0);
    for (let level = 1; index & 1; level++) {
      index = (index - 1) / 2;
      const node = this.slot(level, index);
      sha256Into((this.#pairs[level - 1] as Pair).input, node, 0);
      onNode?.(node, level);
    }
  }

  root(): Uint8Array {
    const peaks = peaksOf(this.#size).map(([level, index]): Uint8Array => this.slot(level, index).slice());
    return this.#size === 0 ? sha256("") : peaks.reduce((right, left) => hashNode(left, right));
  }

  private slot(level: number, index: number): Uint8Array {
    while (this.#pairs.length <= level) {
      const input = new Uint8Array(65).fill(0x01, 0, 1);
      this.#pairs.push({ input, left: input.subarray(1, 33), right: input.subarray(33) });
    }
    const pair = this.#pairs[level] as Pair;
    return index & 1 ? pair.right : pair.left;
  }
}

/** The complete subtrees that cover `size` leaves, smallest first. */
function peaksOf(size: number): [level: number, index: number][] {
  const peaks: [number, number][] = [];
  for (let level = 0, count = size; count > 0; level++, count = Math.floor(count / 2)) {
    if (count & 1) peaks.push([level, count - 1]);
  }
  return peaks;
}

/**
 * A whole tree in memory, for aggregates and other small sets.
 *
 * @example
 * const tree = new MemoryTree(roots);
 * const path = proveInclusion(tree, 0, tree.size);
 */
export class MemoryTree implements NodeStore {
  readonly #frontier = new Frontier();
  readonly #levels: Uint8Array[][] = [];

  constructor(leaves: Iterable<Uint8Array> = []) {
    for (const leaf of leaves) this.append(leaf);
  }

  get size(): number {
    return this.#frontier.size;
  }

  /** Adds a leaf, given unhashed. */
  append(leaf: Uint8Array): void {
    this.#frontier.append(hashLeaf(leaf), (hash, level) => (this.#levels[level] ??= []).push(hash.slice()));
  }

  root(): Uint8Array {
    return this.#frontier.root();
  }

  node(level: number, index: number): Uint8Array {
    const hash = this.#levels[level]?.[index];
    if (!hash) throw new InputError("TREE_RANGE", `the tree has only ${this.size} leaves`);
    return hash;
  }
}
