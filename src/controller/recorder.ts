import type { LogEvent } from "../core/entry";
import { messageOf, UnavailableError } from "../core/errors";
import type { Json, JsonObject } from "../core/json-value";
import type { Ledger } from "../ledger/ledger";
import type { LoggedEntry, LoggedRecord } from "../ledger/reader";
import type { Alerts } from "./alerts";
import type { AnchorLimit } from "./anchor-limit";
import type { LogState } from "./state";
import type { Counts, Halt } from "./status";

export const LOG_FAILURE = "TML_LOG_FAILURE";

/** The controller's only way into the log. It keeps the state in step, and is the kill switch (TML §11.1). */
export class Recorder {
  readonly counts: Counts = { permitted: 0, paused: 0, refused: 0, errors: 0, seeds: 0 };
  private failure: UnavailableError | undefined;
  private cacheFailed = false;
  private locksInFlight = 0;

  constructor(
    readonly ledger: Ledger,
    readonly state: LogState,
    private readonly limit: AnchorLimit,
    private readonly alerts: Alerts,
  ) {}

  /** Why everything is refused at this moment, if it is. */
  halt(now: number): Halt | undefined {
    const failure = this.failed();
    if (failure) return { code: LOG_FAILURE, reason: failure.message };
    const { lockedBy } = this.state;
    if (lockedBy === undefined && this.locksInFlight === 0) return this.limit.halt(now);
    const seed = lockedBy === undefined ? "a seed prompt" : `the seed prompt of record ${lockedBy}`;
    return {
      code: "TML_LOCKED",
      reason: `${seed} failed to pause; see tml unlock`,
    };
  }

  /** Throws once the kill switch has tripped. Only a restart, which checks the log anew, resets it. */
  assertWorking(): void {
    const failure = this.failed();
    if (!failure) return;
    this.counts.errors++;
    throw failure;
  }

  /** `beforeFlush` runs once the record has its place, so that what it logs shares the record's flush. */
  async append(
    draft: JsonObject,
    beforeFlush?: (logged: LoggedRecord) => Promise<void>,
  ): Promise<LoggedRecord> {
    this.assertWorking();
    let logged: LoggedRecord;
    try {
      logged = this.ledger.stage(draft);
      await beforeFlush?.(logged);
      await this.ledger.flushed(logged.index);
    } catch (error) {
      return this.rethrow(error);
    }
    this.withState(() => this.state.observe(logged.record, logged.index));
    return logged;
  }

  /** Logs a failed seed. The lock holds from this call on, so that no permit follows it in the same flush. */
  appendLock(draft: JsonObject): Promise<LoggedRecord> {
    this.locksInFlight++;
    return this.append(draft).finally(() => this.locksInFlight--);
  }

  async appendEvent(kind: string, body: Json): Promise<LoggedEntry<LogEvent>> {
    this.assertWorking();
    const logged = await this.ledger.appendEvent(kind, body).catch(this.rethrow);
    this.withState(() => this.state.observe(logged.entry, logged.index));
    return logged;
  }

  /** A state that cannot follow the log could miss a lock or release twice, so its failure trips the switch too. */
  withState<T>(work: (state: LogState) => T): T {
    try {
      return work(this.state);
    } catch (error) {
      this.cacheFailed = true;
      throw this.trip(error);
    }
  }

  trip(cause: unknown): UnavailableError {
    if (this.failure) return this.failure;
    this.failure = new UnavailableError(LOG_FAILURE, `no action may run: ${messageOf(cause)}`, { cause });
    this.alerts.raise(LOG_FAILURE, this.failure.message);
    return this.failure;
  }

  close(): void {
    try {
      if (!this.failed()) this.withState((state) => state.save());
    } catch {
      // The alert is out, and the next start rebuilds the state from the log.
    }
    this.state.close({ discard: this.cacheFailed });
  }

  private failed(): UnavailableError | undefined {
    return this.failure ?? (this.ledger.failure && this.trip(this.ledger.failure));
  }

  private readonly rethrow = (error: unknown): never => {
    this.assertWorking();
    throw error;
  };
}
