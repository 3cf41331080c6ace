/** The callers who share one flush. */
interface Group {
  done: Promise<void>;
  resolve(): void;
  reject(error: unknown): void;
}

/**
 * One flush. It calls `close` at the moment at which it takes what has been added, and later callers then wait
 * for the next. `queued` says that its callers came while the flush before it ran.
 */
export type Flush = (close: () => void, queued: boolean) => Promise<void>;

/** Runs one flush at a time, each for all who asked before it. Callers in one turn of the event loop share one. */
export class FlushQueue {
  #waiting: Group | undefined;
  #running: Group | undefined;

  constructor(private readonly flush: Flush) {}

  /** Resolves once a flush that takes all that was added so far has ended. */
  join(): Promise<void> {
    if (!this.#waiting) {
      this.#waiting = newGroup();
      setImmediate(() => this.start());
    }
    return this.#waiting.done;
  }

  /** Starts the next flush now, unless one is running. */
  start(queued = false): void {
    if (this.#waiting && !this.#running) void this.run(this.#waiting, queued);
  }

  /** Settles as the last flush that was asked for does, if that has not ended. */
  async settled(): Promise<void> {
    await (this.#waiting ?? this.#running)?.done;
  }

  private async run(group: Group, queued: boolean): Promise<void> {
    const close = (): void => {
      if (this.#waiting === group) this.#waiting = undefined;
    };
    this.#running = group;
    try {
      await this.flush(close, queued);
      group.resolve();
    } catch (error) {
      close();
      group.reject(error);
    }
    this.#running = undefined;
    // Before this group's callers go on, so that the disk works while they do.
    this.start(true);
  }
}

function newGroup(): Group {
  const group = {} as Group;
  group.done = new Promise((resolve, reject) => Object.assign(group, { resolve, reject }));
  // Nobody waits for a seal that the clock made. Its failure reaches the writer's listeners.
  group.done.catch(() => undefined);
  return group;
}
