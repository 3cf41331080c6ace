import { statSync } from "node:fs";
import { RejectedError } from "../../core/errors";
import type { LogIndex } from "../cache/log-index";
import { loadSnapshot } from "../cache/snapshot";
import { checkSegments } from "./check";
import { durableExtent } from "./lock";
import { scan } from "./scan";
import { segmentPath } from "./segment";

/** An index of a log, and the means to keep it current. */
export interface LogView {
  readonly index: LogIndex;
  readonly batchSince: number | undefined;
  refresh(): Promise<void>;
}

/** A follower keeps the rows of new entries in memory. After this many it goes back to the writer's cache. */
const RELOAD_EVERY = 500_000;

/** Follows a log that another process may be writing. */
export class Follower implements LogView {
  batchSince: number | undefined;
  #loadedAt: number;
  #damage: RejectedError | undefined;
  #refreshing: Promise<void> = Promise.resolve();

  private constructor(public index: LogIndex) {
    this.#loadedAt = index.size;
  }

  static async open(dir: string): Promise<Follower> {
    const follower = new Follower(loadSnapshot(dir));
    await follower.catchUp({ open: true });
    return follower;
  }

  /** Calls take turns. */
  refresh(): Promise<void> {
    const run = (): Promise<void> => this.catchUp({ open: false });
    return (this.#refreshing = this.#refreshing.then(run, run));
  }

  private async catchUp(check: { open: boolean }): Promise<void> {
    const { index } = this;
    if (this.#damage !== undefined) throw this.#damage;
    await checkSegments(index, check);
    const extent = await durableExtent(index.dir);
    try {
      scan(index, extent);
    } catch (error) {
      // The index is now part of the way through lines that are not to be trusted.
      if (error instanceof RejectedError) this.#damage = error;
      throw error;
    }
    const last = index.segments.at(-1);
    this.batchSince =
      extent.mark?.batchSince ?? (last && Math.floor(statSync(segmentPath(index.dir, last.name)).mtimeMs));
    if (!check.open && index.size - this.#loadedAt >= RELOAD_EVERY) this.reload();
  }

  private reload(): void {
    const { dir, size, crc } = this.index;
    const saved = loadSnapshot(dir);
    if (saved.size <= this.#loadedAt || saved.size > size) return;
    scan(saved, { mark: { size, crc } });
    this.index = saved;
    this.#loadedAt = size;
  }
}
