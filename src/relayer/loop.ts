/** Runs `step` again and again, never twice at once. `step` must not throw. */
export class Loop {
  readonly #done: Promise<void>;
  #stopped = false;
  #woken = false;
  #endPause?: () => void;

  constructor(step: () => Promise<void>, pauseMs: number) {
    this.#done = this.#run(step, pauseMs);
  }

  /** Skips the present pause, or the next if a step is under way. */
  wake(): void {
    this.#woken = true;
    this.#endPause?.();
  }

  /** Resolves once the step under way has ended. */
  stop(): Promise<void> {
    this.#stopped = true;
    this.wake();
    return this.#done;
  }

  async #run(step: () => Promise<void>, pauseMs: number): Promise<void> {
    while (!this.#stopped) {
      this.#woken = false;
      await step();
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => {
        this.#endPause = resolve;
        timer = setTimeout(resolve, this.#woken ? 0 : pauseMs);
      });
      clearTimeout(timer);
    }
  }
}
