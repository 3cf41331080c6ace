import type { Checkpoint } from "../../core/checkpoint";
import type { Entry } from "../../core/entry";
import { InputError, messageOf, UnavailableError, type TmlError } from "../../core/errors";
import { formatTimestamp } from "../../core/timestamp";
import { fileError } from "../../io/read-file";
import type { LogIndex } from "../cache/log-index";
import { loadSnapshot } from "../cache/snapshot";
import type { WriterOptions } from "../options";
import type { KeyRing } from "../privacy/key-ring";
import { Appender } from "./appender";
import type { LogView } from "./follower";
import { checkSegments } from "./check";
import { FlushQueue } from "./flush-queue";
import { flushedTail, WriterLock } from "./lock";
import { scan } from "./scan";
import { setTornLineAside } from "./torn-line";
import { Upkeep } from "./upkeep";

const TICK_MS = 250;

/** Lines that take about as long to make as to flush. From here on, the flush runs while more are made. */
const BURST_BYTES = 192 * 1024;

/** Puts valid entries in the log: seals batches, closes segments, shares flushes, and stops at a failure. */
export class LogWriter implements LogView {
  batchSince: number | undefined;
  failure: TmlError | undefined;
  readonly failureListeners = new Set<(error: TmlError) => void>();
  #segmentSince: number | undefined;
  #closing: Promise<void> | undefined;
  readonly #appender: Appender;
  readonly #flushes = new FlushQueue((close, queued) => this.write(close, queued));
  readonly #timer: NodeJS.Timeout;

  private constructor(
    readonly index: LogIndex,
    private readonly lock: WriterLock,
    private readonly ring: KeyRing,
    private readonly upkeep: Upkeep,
    private readonly options: WriterOptions,
  ) {
    this.#appender = new Appender(index, options.disk);
    const since = (marked = Math.floor(this.#appender.modified)): number => Math.min(marked, options.now());
    if (index.replay.open > 0) this.batchSince = since(lock.mark?.batchSince);
    if (this.#appender.segmentBytes > 0) this.#segmentSince = since(lock.mark?.segmentSince);
    this.publish();
    this.#timer = setInterval(() => this.tick(), Math.min(TICK_MS, options.sealAfterMs)).unref();
  }

  static async open(dir: string, ring: KeyRing, options: WriterOptions): Promise<LogWriter> {
    const lock = await WriterLock.take(dir, options.holder, options.lockWaitMs);
    try {
      const index = loadSnapshot(dir);
      const upkeep = new Upkeep(index, options.onWarning);
      await checkSegments(index, { open: true });
      scan(index, { mark: lock.mark, tail: flushedTail(dir) }, () => upkeep.save());
      const torn = await setTornLineAside(index);
      if (torn) options.onWarning({ code: "TORN_LINE", message: torn });
      return new LogWriter(index, lock, ring, upkeep, options);
    } catch (cause) {
      lock.release();
      throw fileError(dir, cause);
    }
  }

  async refresh(): Promise<void> {}

  /** Refuses if the ledger has failed or is closed. Otherwise does what is due, and gives the time. */
  begin(): number {
    if (this.failure) throw this.failure;
    if (this.#closing) throw new InputError("LEDGER_CLOSED", `${this.index.dir}: the ledger is closed`);
    const now = this.options.now();
    // A clock that was set back must not hold a batch open.
    if (this.batchSince !== undefined && this.batchSince > now) this.batchSince = now;
    const old = now - (this.#segmentSince ?? now) >= this.options.segmentAgeMs;
    if (old) this.closeSegment(now);
    else if (this.batchIsFull() || now - (this.batchSince ?? now) >= this.options.sealAfterMs) this.seal(now);
    return now;
  }

  /** Adds a valid record or event, and gives its index. It is durable once `flush` resolves, or soon after the next tick. */
  add(entry: Entry, now: number): number {
    if (this.#appender.waitingBytes >= BURST_BYTES && this.mayOverlap()) this.#flushes.start();
    const index = this.index.size;
    this.#appender.add(entry);
    this.batchSince ??= now;
    this.#segmentSince ??= now;
    if (this.batchIsFull()) this.seal(now);
    return index;
  }

  seal(now: number): Checkpoint | undefined {
    const { replay } = this.index;
    if (replay.open === 0) return undefined;
    const checkpoint = this.#appender.add(replay.nextSeal(formatTimestamp(now)));
    this.batchSince = undefined;
    if (this.#appender.segmentBytes >= this.options.segmentBytes) this.closeSegment(now);
    void this.flush();
    return checkpoint;
  }

  /** A segment always ends with a seal, so that a closed one holds whole batches. */
  closeSegment(now: number): void {
    this.seal(now);
    if (this.#appender.segmentBytes === 0) return;
    this.#appender.cut();
    this.#segmentSince = undefined;
    void this.flush();
  }

  /** Resolves once all that was added is durable. */
  flush(): Promise<void> {
    return this.#flushes.join();
  }

  /** Resolves once any flush that is under way has ended. */
  settled(): Promise<void> {
    return this.#flushes.settled();
  }

  /** There is no second try: after a failed fsync, a later one may succeed with the data still lost. */
  fail(cause: unknown): TmlError {
    if (this.failure) return this.failure;
    const message = `${this.index.dir}: the ledger refuses everything until it is opened again: ${messageOf(cause)}`;
    const failure = (this.failure = new UnavailableError("LOG_FAILURE", message, { cause }));
    clearInterval(this.#timer);
    for (const listener of this.failureListeners) queueMicrotask(() => listener(failure));
    return failure;
  }

  close(): Promise<void> {
    return (this.#closing ??= this.shutDown());
  }

  private batchIsFull(): boolean {
    const { replay, urgent } = this.index;
    const { records, lastCheckpoint } = replay.tally;
    const { batchRecords, segmentBytes } = this.options;
    if (urgent || records - (lastCheckpoint?.records ?? 0) >= batchRecords) return true;
    return this.#appender.segmentBytes >= 2 * segmentBytes;
  }

  /** Closing a segment and saving the cache both need a moment at which every entry is durable. */
  private mayOverlap(): boolean {
    return !this.#appender.isCut && !this.upkeep.isBehind;
  }

  private async write(close: () => void, queued: boolean): Promise<void> {
    try {
      // A key is durable before its first record is. More keys may come while a remote store is busy.
      while (this.ring.unflushed && !this.failure) await this.ring.flush();
      close();
      if (this.failure) throw this.failure;
      // A lone decision blocks, since a trip through the thread pool would add half again to a fast disk's flush.
      const busy = this.#appender.waitingBytes >= (queued ? 1 : BURST_BYTES);
      if (busy && this.mayOverlap()) await this.writeInBackground();
      else this.writeNow();
    } catch (cause) {
      throw this.fail(cause);
    }
  }

  private writeNow(): void {
    const closedSegment = this.#appender.flush();
    this.index.commit();
    this.publish();
    if (this.upkeep.isBehind) this.upkeep.save();
    if (closedSegment) this.watch();
  }

  private async writeInBackground(): Promise<void> {
    const { added } = this.index;
    await this.#appender.flushInBackground();
    if (this.failure) throw this.failure;
    this.index.commit(added);
    this.publish();
  }

  private publish(): void {
    const { durable, crc } = this.index;
    this.lock.publish({
      size: durable.size,
      crc,
      batchSince: this.batchSince,
      segmentSince: this.#segmentSince,
    });
  }

  private tick(): void {
    try {
      this.begin();
      if (!this.lock.intact) throw new Error("ledger.lock was removed while the ledger was open");
      this.#appender.checkUntouched();
      this.flushLeftovers();
      this.upkeep.saveIfDue();
      if (this.upkeep.checkIsDue) this.watch();
    } catch (cause) {
      this.fail(cause);
    }
  }

  /** For an entry that was to share the flush of one that never came. */
  private flushLeftovers(): void {
    if (this.#appender.waitingBytes > 0) void this.flush();
  }

  private watch(): void {
    this.upkeep.check().catch((cause: unknown) => this.fail(cause));
  }

  private async shutDown(): Promise<void> {
    clearInterval(this.#timer);
    this.flushLeftovers();
    await this.settled().catch(() => undefined);
    await this.upkeep
      .finish({ failed: this.failure !== undefined })
      .catch((cause: unknown) => this.fail(cause));
    try {
      this.#appender.close();
      await this.ring.store.close?.();
    } finally {
      this.lock.release();
    }
  }
}
