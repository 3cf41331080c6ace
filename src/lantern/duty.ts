const FIRST_RETRY_MS = 500;
const MAX_RETRY_MS = 30_000;

/** Work that recurs. It never overlaps itself, and never holds up any other duty. */
export class Duty {
  /** Why the last run failed, if it did. */
  failure?: { error: unknown; since: number };
  /** Whether any run has succeeded. */
  succeeded = false;
  #running?: Promise<void>;
  #endedAt = -Infinity;
  #failures = 0;

  constructor(
    private readonly work: () => Promise<void>,
    private readonly now: () => number = () => performance.now(),
  ) {}

  get busy(): boolean {
    return this.#running !== undefined;
  }

  /** Whether it is time for a run: `pauseMs` after a success, and with back-off after a failure. */
  isDue(pauseMs: number): boolean {
    const retryMs = Math.min(FIRST_RETRY_MS * 2 ** (this.#failures - 1), MAX_RETRY_MS);
    return !this.busy && this.now() - this.#endedAt >= (this.failure ? retryMs : pauseMs);
  }

  /** How long it has been failing. */
  failingMs(): number {
    return this.failure ? this.now() - this.failure.since : 0;
  }

  /** Starts a run unless one is under way, and resolves when that ends. It never rejects. */
  run(): Promise<void> {
    this.#running ??= this.#attempt().finally(() => (this.#running = undefined));
    return this.#running;
  }

  idle(): Promise<void> {
    return this.#running ?? Promise.resolve();
  }

  async #attempt(): Promise<void> {
    try {
      await this.work();
      [this.failure, this.#failures, this.succeeded] = [undefined, 0, true];
    } catch (error) {
      this.failure = { error, since: this.failure?.since ?? this.now() };
      this.#failures++;
    }
    this.#endedAt = this.now();
  }
}
