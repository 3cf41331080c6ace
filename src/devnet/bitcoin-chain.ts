import { fromHex, toHex } from "../core/bytes";
import { MemoryTree } from "../core/tree";
import { proveInclusion } from "../core/tree-proof";
import { blockId, parseHeader, type BlockHeader } from "../ots/header";
import { applyPath } from "../ots/operation";
import { attest, joinPath, type Timestamp } from "../ots/timestamp";
import { inclusionPath } from "../ots/tree-path";
import { FINAL_CONFIRMATIONS } from "../ots/verify";
import { blockPath, coinbaseId, mineHeader, REGTEST_GENESIS } from "./bitcoin-block";

/** A header and the commitments under it, in hex. Its transactions follow from these. */
export interface TestBlock {
  header: string;
  commitments: string[];
}

/** A regtest header chain whose blocks hold a calendar's commitments. It proves nothing about time. */
export class TestChain {
  readonly blocks: TestBlock[] = [];
  /** Commitments that the next block will hold. */
  readonly waiting: Set<string>;
  readonly #heightById = new Map<string, number>();
  readonly #heightByCommitment = new Map<string, number>();

  constructor(
    blocks: TestBlock[] = [{ header: toHex(REGTEST_GENESIS), commitments: [] }],
    waiting: string[] = [],
  ) {
    for (const block of blocks) this.#add(block);
    this.waiting = new Set(waiting);
  }

  get height(): number {
    return this.blocks.length - 1;
  }

  /** Whether every commitment is final. */
  get settled(): boolean {
    const young = this.blocks.slice(1 - FINAL_CONFIRMATIONS);
    return this.waiting.size === 0 && young.every(({ commitments }) => commitments.length === 0);
  }

  idAt(height: number): string | undefined {
    const block = this.blocks[height];
    return block && blockId(headerOf(block));
  }

  headerHex(id: string): string | undefined {
    return this.blocks[this.#heightById.get(id) ?? -1]?.header;
  }

  /** Adds a block with all waiting commitments. `now` is in milliseconds. */
  mine(now: number): void {
    const height = this.height + 1;
    const commitments = [...this.waiting];
    const root =
      commitments.length > 0 ? applyPath(treeOf(commitments).root(), blockPath(height)) : coinbaseId(height);
    // A block's time must pass the median of the eleven before it.
    const recent = this.blocks.slice(-11).map(headerOf);
    const median = recent.map(({ time }) => time).sort((a, b) => a - b)[recent.length >> 1] as number;
    const time = Math.max(Math.ceil(now / 1000), median + 1);
    this.#add({ header: toHex(mineHeader((recent.at(-1) as BlockHeader).hash, root, time)), commitments });
    this.waiting.clear();
  }

  /** The way from a commitment to its block, once it has one. */
  timestampOf(commitment: string): Timestamp | undefined {
    const height = this.#heightByCommitment.get(commitment) ?? -1;
    const block = this.blocks[height];
    if (!block) return undefined;
    const tree = treeOf(block.commitments);
    const index = block.commitments.indexOf(commitment);
    const path = [
      ...inclusionPath(index, tree.size, proveInclusion(tree, index, tree.size)),
      ...blockPath(height),
    ];
    return joinPath(
      fromHex(commitment),
      path,
      attest(headerOf(block).merkleRoot, { kind: "bitcoin", height }),
    );
  }

  #add(block: TestBlock): void {
    this.blocks.push(block);
    this.#heightById.set(blockId(headerOf(block)), this.height);
    for (const commitment of block.commitments) this.#heightByCommitment.set(commitment, this.height);
  }
}

function headerOf({ header }: TestBlock): BlockHeader {
  return parseHeader(fromHex(header));
}

function treeOf(commitments: string[]): MemoryTree {
  return new MemoryTree(commitments.map(fromHex));
}
