import { setImmediate as nextTurn } from "node:timers/promises";
import type { Hex } from "../../core/checkpoint";
import { UnavailableError } from "../../core/errors";
import type { ChainEvent } from "./runtime/event-layout";
import { HandlerRunner, type Handler } from "./runtime/mapping";
import { BlockChanges, MappingError } from "./store/block-changes";
import type { BlockPointer, Store } from "./store/store";

/** A block, and those of its events that have a handler, in order. */
export interface EventBlock {
  pointer: BlockPointer;
  events: { handler: Handler; event: ChainEvent }[];
}

/** What the indexer needs of a chain. */
export interface ChainSource {
  head(): Promise<BlockPointer>;
  /** The hash of the chain's block `number`. */
  hashAt(number: number): Promise<Hex>;
  /**
   * The blocks with events in a range, in groups, and then its last block. It throws rather than leave out an
   * event, so the head may move to the end of any group.
   */
  read(from: number, to: number): AsyncIterable<EventBlock[]>;
}

/** Keeps a store in step with a chain. */
export class Indexer {
  /** Why indexing has stopped, if a mapping failed. A reorg that drops the block clears it. */
  failure?: { block: BlockPointer; message: string };
  readonly #store: Store;
  readonly #chain: ChainSource;
  readonly #startBlock: number;

  constructor(store: Store, chain: ChainSource, startBlock: number) {
    this.#store = store;
    this.#chain = chain;
    this.#startBlock = startBlock;
  }

  /** Undoes a reorg, or indexes up to the chain's head. Returns whether there is more to do at once. */
  async step(): Promise<boolean> {
    const head = await this.#chain.head();
    if (await this.#undoReorg(head)) return true;
    const last = this.#store.block();
    const from = last ? last.number + 1 : this.#startBlock;
    if (from > head.number + 1) {
      const message = `the node's newest block is ${head.number}, and the index needs block ${from - 1}`;
      throw new UnavailableError("STALE_NODE", message);
    }
    if (from > head.number || (await this.#stillFailing(head))) return false;
    // The first block is indexed alone and always remembered, so that any other chain is told from this one.
    for await (const blocks of this.#chain.read(from, last ? head.number : from)) {
      // A reorg during the read may have put these blocks on another branch than the store's.
      const parent = this.#store.block();
      const linked = !parent || parent.hash === blocks[0]?.pointer.parentHash;
      if (!linked && (await this.#chain.hashAt(parent.number)) !== parent.hash) return true;
      for (const block of blocks) {
        await this.#apply(block);
        if (this.failure) return false;
      }
    }
    return this.#store.block()?.number !== head.number;
  }

  /** Queries are answered while the handlers run, and see none of a block until they see all of it. */
  async #apply({ pointer, events }: EventBlock): Promise<void> {
    const changes = new BlockChanges(this.#store);
    const runner = new HandlerRunner(changes);
    try {
      for (const { handler, event } of events) {
        runner.run(handler, event);
        await nextTurn();
      }
    } catch (error) {
      if (!(error instanceof MappingError)) throw error;
      this.failure = { block: pointer, message: error.message };
      return;
    }
    this.#store.transaction(() => {
      changes.write(pointer.number);
      this.#store.advance(pointer, events.length > 0 || pointer.number === this.#startBlock);
    });
  }

  async #stillFailing(head: BlockPointer): Promise<boolean> {
    const block = this.failure?.block;
    if (block && block.number <= head.number && !(await this.#onChain(block, head))) this.failure = undefined;
    return this.failure !== undefined;
  }

  /**
   * Reverts to the newest remembered block that is still on the chain. Only a different hash counts as a
   * reorg: a node that lacks our newest blocks may just be behind.
   */
  async #undoReorg(head: BlockPointer): Promise<boolean> {
    const newest = this.#store.block(head.number);
    if (!newest || (await this.#onChain(newest, head))) return false;
    let [good, bad] = [this.#startBlock - 1, newest.number];
    while (bad - good > 1) {
      const middle = Math.floor((good + bad) / 2);
      const block = this.#store.block(middle);
      if (!block || block.number <= good || (await this.#onChain(block, head))) good = middle;
      else bad = block.number;
    }
    this.#store.revert(good);
    this.failure = undefined;
    return true;
  }

  async #onChain({ number, hash }: BlockPointer, head: BlockPointer): Promise<boolean> {
    return hash === (number === head.number ? head.hash : await this.#chain.hashAt(number));
  }
}
