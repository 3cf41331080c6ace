import { EventEmitter, once } from "node:events";
import { messageOf, UnavailableError } from "../../core/errors";
import type { Indexer } from "./indexer";
import type { Store } from "./store/store";

export interface FollowerOptions {
  pollMs: number;
  /** Ends the following. It must also end the requests that the indexer has under way. */
  signal: AbortSignal;
  onProblem(message: string): void;
}

/** Runs an indexer in rounds, each of which ends at the chain's head or at a problem. */
export class Follower {
  /** Why the last round did not reach the head. */
  problem?: string;
  /** Resolves once the signal has ended the last round. */
  readonly ended: Promise<void>;
  readonly #indexer: Indexer;
  readonly #store: Store;
  readonly #options: FollowerOptions;
  readonly #rounds = new EventEmitter().setMaxListeners(0);
  #begun = 0;
  #hurried = false;
  #wake?: () => void;

  constructor(indexer: Indexer, store: Store, options: FollowerOptions) {
    this.#indexer = indexer;
    this.#store = store;
    this.#options = options;
    options.signal.addEventListener("abort", () => this.#wake?.());
    this.ended = this.#run();
  }

  /** Waits for a round that began after this call to reach the head, with `block` indexed. Gives that head. */
  async indexed(block: number, timeoutMs?: number): Promise<number> {
    const earlier = this.#begun;
    const waiting = new AbortController();
    const timer = timeoutMs === undefined ? undefined : setTimeout(() => waiting.abort(), timeoutMs);
    this.#hurried = true;
    this.#wake?.();
    try {
      while (!this.#options.signal.aborted && !waiting.signal.aborted) {
        const [round] = (await once(this.#rounds, "end", waiting).catch(() => [earlier])) as [number];
        if (round <= earlier || this.#options.signal.aborted) continue;
        const head = this.#store.block()?.number ?? -1;
        if (this.problem === undefined && head >= block) return head;
        if (this.#indexer.failure) throw new UnavailableError("INDEXING_FAILED", String(this.problem));
      }
    } finally {
      clearTimeout(timer);
    }
    if (this.#options.signal.aborted) throw new UnavailableError("CANCELLED", "the subgraph was closed");
    const cause = this.problem ?? `it is at block ${this.#store.block()?.number ?? "none"}`;
    throw new UnavailableError("NOT_INDEXED", `the subgraph did not catch up in ${timeoutMs} ms: ${cause}`);
  }

  async #run(): Promise<void> {
    const { signal, pollMs } = this.#options;
    while (!signal.aborted) {
      const round = ++this.#begun;
      this.#hurried = false;
      const problem = await this.#round();
      if (problem !== undefined && problem !== this.problem && !signal.aborted)
        this.#options.onProblem(problem);
      this.problem = problem;
      this.#rounds.emit("end", round);
      if (this.#hurried || signal.aborted) continue;
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((wake) => (timer = setTimeout((this.#wake = wake), pollMs)));
      clearTimeout(timer);
    }
    this.#rounds.emit("end", this.#begun);
  }

  async #round(): Promise<string | undefined> {
    try {
      while (await this.#indexer.step());
    } catch (error) {
      return `indexing waits: ${messageOf(error)}`;
    }
    return this.#indexer.failure && `indexing has stopped: ${this.#indexer.failure.message}`;
  }
}
