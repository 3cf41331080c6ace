const WIDTH = 30;
const REDRAW_MS = 100;
/** Where stderr is a log file, a line now and then shows that a long job is alive. */
const LOG_EVERY_MS = 5_000;

/** Progress on stderr: a bar on a terminal, and otherwise a rare line. Quick jobs show nothing. */
export class ProgressBar {
  #drawn = false;

  constructor(
    private readonly stream: Pick<NodeJS.WriteStream, "isTTY" | "write"> = process.stderr,
    private shownAt: number = performance.now(),
  ) {}

  /** `fraction` is left out where the total is unknown. */
  update(label: string, fraction?: number, now: number = performance.now()): void {
    const { isTTY } = this.stream;
    if (now - this.shownAt < (isTTY ? REDRAW_MS : LOG_EVERY_MS)) return;
    this.shownAt = now;
    this.#drawn = isTTY;
    const part = Math.min(1, fraction ?? 0);
    const bar = `[${"#".repeat(Math.floor(part * WIDTH)).padEnd(WIDTH, ".")}] ${Math.floor(part * 100)}% `;
    const text = `${fraction === undefined ? "" : bar}${label}`;
    // The cursor goes back to the start, so that a warning writes over the bar.
    this.stream.write(isTTY ? `\x1b[K${text}\r` : `${text}\n`);
  }

  clear(): void {
    if (this.#drawn) this.stream.write("\x1b[K");
    this.#drawn = false;
  }
}

/** Such as `1 record` or `2,500 records`. */
export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count.toLocaleString("en-US")} ${count === 1 ? noun : plural}`;
}
