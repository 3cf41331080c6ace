import { messageOf } from "../../core/errors";
import type { LogIndex } from "../cache/log-index";
import { saveSnapshot } from "../cache/snapshot";
import type { LedgerWarning } from "../options";
import { checkSegments } from "./check";
import { mending } from "./scan";

/** These bound what a reader, or a writer after a crash, must read again when it opens. */
const SAVE_AFTER_ENTRIES = 16_384;
const SAVE_AFTER_MS = 5_000;
/** A save holds up a burst, whose flushes cannot overlap meanwhile. */
const SAVE_AT_MOST_EVERY_MS = 250;
const CHECK_AFTER_MS = 10_000;

/** A writer's chores: saving the cache, and watching the segments. */
export class Upkeep {
  #savedSize: number;
  #savedAt = performance.now();
  #checkedAt = performance.now();
  #checkedSize = 0;
  #checking: Promise<void> = Promise.resolve();
  #warned = false;

  constructor(
    private readonly index: LogIndex,
    private readonly onWarning: (warning: LedgerWarning) => void,
  ) {
    this.#savedSize = index.size;
  }

  get checkIsDue(): boolean {
    return performance.now() - this.#checkedAt >= CHECK_AFTER_MS;
  }

  /** Whether so much was added that the cache is to be saved after the next flush. */
  get isBehind(): boolean {
    const many = this.index.size - this.#savedSize >= SAVE_AFTER_ENTRIES;
    return many && performance.now() - this.#savedAt >= SAVE_AT_MOST_EVERY_MS;
  }

  saveIfDue(): void {
    const { size, durable } = this.index;
    const due = size > this.#savedSize && performance.now() - this.#savedAt >= SAVE_AFTER_MS;
    if (due && size === durable.size) this.save();
  }

  /** A cache that cannot be saved costs time at the next opening and nothing else, so it only warns. */
  save(): void {
    this.#savedSize = this.index.size;
    this.#savedAt = performance.now();
    try {
      mending(this.index, () => saveSnapshot(this.index));
    } catch (error) {
      if (this.#warned) return;
      this.#warned = true;
      this.onWarning({ code: "CACHE_NOT_SAVED", message: `the cache was not saved: ${messageOf(error)}` });
    }
  }

  /**
   * The periodic check also rereads the open segment if it has grown, because a flush can hide the time of
   * someone else's edit.
   */
  check(): Promise<void> {
    const open = this.checkIsDue && this.index.size > this.#checkedSize;
    if (this.checkIsDue) [this.#checkedAt, this.#checkedSize] = [performance.now(), this.index.size];
    return (this.#checking = this.#checking.then(() => checkSegments(this.index, { open })));
  }

  /** Stamps the segments closed since opening, so that the next opening need not read them. */
  async finish({ failed }: { failed: boolean }): Promise<void> {
    if (failed) return this.#checking;
    await this.check();
    this.save();
  }
}
