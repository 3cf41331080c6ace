import { isEvent, isRecord, type Entry } from "../core/entry";
import { UnavailableError } from "../core/errors";
import { isCount } from "../core/field";
import { isObject } from "../core/json-value";
import type { DecisionRecord } from "../core/record";
import type { LedgerReader } from "../ledger/reader";
import { isIdempotencyMark, KEY_EVENT, UNLOCK_EVENT } from "./marks";
import type { ReviewStatus, ReviewSummary } from "./review";
import { discardCache, openCache, type Connection } from "./sqlite-cache";
import { copyReviews, progressOf, stateCache } from "./state-schema";

export interface ReviewRow {
  status: ReviewStatus;
  resolution: number | null;
  release: number | null;
}

const SQL = {
  saveProgress: "REPLACE INTO progress VALUES (1, ?, ?, ?)",
  pause: "INSERT OR IGNORE INTO reviews (pause, summary, status) VALUES (?, ?, 'pending')",
  resolve: "UPDATE reviews SET status = ?, resolution = ? WHERE pause = ? AND status = 'pending'",
  release: "UPDATE reviews SET status = 'released', release = ? WHERE pause = ? AND status = 'approved'",
  review: "SELECT status, resolution, release FROM reviews WHERE pause = ?",
  pending: "SELECT summary FROM reviews WHERE status = 'pending' AND pause > ? ORDER BY pause LIMIT ?",
  countPending: "SELECT count(*) AS total FROM reviews WHERE status = 'pending'",
  withhold: "REPLACE INTO withheld VALUES (?, ?)",
  withheld: "SELECT refusal FROM withheld WHERE permit = ?",
  saveSeed: "REPLACE INTO seeds VALUES (?, ?)",
  seed: "SELECT passed_at FROM seeds WHERE id = ?",
  saveKey: "REPLACE INTO keys VALUES (?, ?, ?)",
  key: "SELECT request_hash, sequence_id FROM keys WHERE key_hash = ?",
};

type Statements = Record<keyof typeof SQL, ReturnType<Connection["prepare"]>>;

/** A long replay commits this often, so that a crash does not send it back to the start. */
const ENTRIES_PER_COMMIT = 100_000;

/**
 * The review queue, the lock, seed runs and idempotency keys, as a function of the log alone. They are cached in
 * SQLite with the size and root that they reflect, so a start reads only what came after, and a cache of
 * another history is dropped. Changes gather in one open transaction, which keeps the disk off the hot path.
 */
export class LogState {
  /** The `sequence_id` of the seed that failed to pause, until an unlock follows it. */
  lockedBy: number | undefined;
  pendingReviews: number;
  private size: number;
  private savedSize: number;
  private closed = false;
  private lastSequenceId: number | undefined;
  private readonly sql: Statements;

  /** For the holder of the writer's lock. */
  static open(reader: LedgerReader): LogState {
    const cache = stateCache(reader);
    return new LogState(openCache(cache), reader, cache.path);
  }

  /** The reviews as they stand, for any other process. It writes nothing to the ledger's folder. */
  static snapshot(reader: LedgerReader): LogState {
    return new LogState(copyReviews(reader), reader);
  }

  private constructor(
    private readonly cache: Connection,
    private readonly reader: LedgerReader,
    private readonly path?: string,
  ) {
    this.sql = Object.fromEntries(
      Object.entries(SQL).map(([name, text]) => [name, cache.prepare(text)]),
    ) as Statements;
    const progress = progressOf(cache);
    this.size = this.savedSize = progress?.size ?? 0;
    this.lockedBy = progress?.locked_by ?? undefined;
    this.pendingReviews = (this.sql.countPending.get([]) as { total: number }).total;
    cache.exec("BEGIN");
  }

  /** Takes in an entry that was just appended, which saves reading it back. */
  observe(entry: Entry, index: number): void {
    if (index > this.size)
      this.advance(index, isRecord(entry) ? entry.sequence_id - 1 : this.reader.lastSequenceId);
    if (index === this.size) this.apply(entry);
  }

  /** Reads what others appended: seals, gates' events, imported records. */
  catchUp(): void {
    if (this.closed) throw new UnavailableError("CONTROLLER_CLOSED", "the review queue is closed");
    if (this.reader.size > this.size) this.advance(this.reader.size, this.reader.lastSequenceId);
  }

  review(pause: number): ReviewRow | undefined {
    return this.sql.review.get([pause]) as ReviewRow | undefined;
  }

  pending(after: number, limit: number): ReviewSummary[] {
    return (this.sql.pending.all([after, limit]) as { summary: string }[]).map(
      ({ summary }) => JSON.parse(summary) as ReviewSummary,
    );
  }

  /** When a seed's latest run was, if it paused. */
  seedPassedAt(id: string): number | undefined {
    return (this.sql.seed.get([id]) as { passed_at: number | null } | undefined)?.passed_at ?? undefined;
  }

  /** The refusal that took back a permit before its action ran. */
  withheldBy(permit: number): number | undefined {
    return (this.sql.withheld.get([permit]) as { refusal: number } | undefined)?.refusal;
  }

  keyed(keyHash: string): { request_hash: string; sequence_id: number } | undefined {
    return this.sql.key.get([keyHash]) as ReturnType<LogState["keyed"]>;
  }

  save(): void {
    if (this.size === this.savedSize) return;
    this.sql.saveProgress.run([this.size, this.reader.root(this.size), this.lockedBy ?? null]);
    this.cache.exec("COMMIT; BEGIN");
    this.savedSize = this.size;
  }

  /** Drops whatever was not saved. With `discard`, drops the file too, so that the next start rebuilds it. */
  close({ discard = false } = {}): void {
    if (this.closed) return;
    this.closed = true;
    if (this.cache.inTransaction) this.cache.exec("ROLLBACK");
    this.cache.close();
    if (discard && this.path !== undefined) discardCache(this.path);
  }

  /** `highestId` bounds the records before `size`. Mostly there are only seals and gates' events, which need no read. */
  private advance(size: number, highestId: number | undefined): void {
    const lacks = (kind: string): boolean =>
      this.reader.events(kind, { from: this.size }).next().done === true;
    if (highestId === this.lastSequenceId && lacks(UNLOCK_EVENT) && lacks(KEY_EVENT)) this.size = size;
    for (const { entry } of this.reader.entries(this.size, size)) {
      this.apply(entry);
      if (this.size - this.savedSize >= ENTRIES_PER_COMMIT) this.save();
    }
  }

  private apply(entry: Entry): void {
    if (isRecord(entry)) this.applyRecord(entry);
    else if (isEvent(entry) && entry.kind === UNLOCK_EVENT) this.lockedBy = undefined;
    else if (isEvent(entry) && entry.kind === KEY_EVENT && isObject(entry.body)) {
      this.saveKey(entry.body, entry.body.sequence_id);
    }
    this.size++;
  }

  private applyRecord(record: DecisionRecord): void {
    const { sequence_id: id, decision_state: state, seed_id: seed, resolves, releases, withholds } = record;
    this.lastSequenceId = id;
    this.saveKey(record.idempotency, id);
    if (typeof seed === "string") {
      this.sql.saveSeed.run([seed, state === 0 ? Date.parse(record.timestamp) : null]);
      // The failed seed's own record is the lock, so no crash can come between the two.
      if (state !== 0) this.lockedBy ??= id;
    } else if (state === 0) {
      const { timestamp, model_id, session_id } = record;
      const summary = JSON.stringify({ sequence_id: id, timestamp, model_id, session_id });
      this.pendingReviews += this.sql.pause.run([id, summary]).changes;
    } else if (isCount(resolves)) {
      this.pendingReviews -= this.sql.resolve.run([
        state === 1 ? "approved" : "denied",
        id,
        resolves,
      ]).changes;
    } else if (isCount(releases) && state === 1) {
      this.sql.release.run([id, releases]);
    } else if (isCount(withholds)) {
      this.sql.withhold.run([withholds, id]);
    }
  }

  private saveKey(mark: unknown, id: unknown): void {
    if (isIdempotencyMark(mark) && isCount(id)) this.sql.saveKey.run([mark.key_hash, mark.request_hash, id]);
  }
}
