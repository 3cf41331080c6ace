import { InputError, RejectedError } from "../core/errors";
import type { DecisionRecord } from "../core/record";
import { conform } from "../core/schema";
import type { KeyStore } from "../ledger/privacy/key-store";
import { LedgerReader } from "../ledger/reader";
import { REVIEW_QUERY, type Review, type ReviewPage, type ReviewQuery, type ReviewStatus } from "./review";
import { LogState } from "./state";

/**
 * Reads a ledger's pauses. `ReviewQueue.open` takes no lock, so it works beside a running controller.
 *
 * @example
 * const queue = await ReviewQueue.open("ledger");
 * for (const { sequence_id } of queue.list().reviews) console.log(await queue.get(sequence_id));
 * queue.close();
 */
export class ReviewQueue {
  static async open(dir: string, options?: { keyStore?: KeyStore }): Promise<ReviewQueue> {
    const reader = await LedgerReader.open(dir, options);
    return new ReviewQueue(reader, LogState.snapshot(reader));
  }

  /** @internal */
  constructor(
    private readonly reader: LedgerReader,
    private readonly state: LogState,
  ) {}

  list(query: ReviewQuery = {}): ReviewPage {
    const { after = -1, limit = 100 } = conform(REVIEW_QUERY, query, "the query");
    this.state.catchUp();
    const found = this.state.pending(after, limit + 1);
    const next = found.length > limit ? found[limit - 1]?.sequence_id : undefined;
    return { pending: this.state.pendingReviews, reviews: found.slice(0, limit), next };
  }

  /** Nothing unless the record is a pause other than a seed's. */
  status(sequenceId: number): ReviewStatus | undefined {
    this.state.catchUp();
    return this.state.review(sequenceId)?.status;
  }

  async get(sequenceId: number): Promise<Review> {
    this.state.catchUp();
    const row = Number.isSafeInteger(sequenceId) ? this.state.review(sequenceId) : undefined;
    if (!row)
      throw new InputError(
        "NO_SUCH_REVIEW",
        `there is no pause for review with the sequence_id ${sequenceId}`,
      );
    const record = this.record(sequenceId);
    const review: Review = {
      sequence_id: sequenceId,
      status: row.status,
      record,
      ...(await this.reveal(record)),
    };
    if (row.resolution !== null) {
      const resolution = this.record(row.resolution);
      review.resolution = { record: resolution, context: (await this.reveal(resolution)).context };
    }
    if (row.release !== null) review.release = this.record(row.release);
    return review;
  }

  close(): void {
    this.state.close();
  }

  private record(sequenceId: number): DecisionRecord {
    const found = this.reader.record(sequenceId);
    if (found) return found.record;
    throw new RejectedError(
      "BAD_CACHE",
      `controller/state.db names record ${sequenceId}, which the log lacks; delete that file`,
    );
  }

  private async reveal(record: DecisionRecord): Promise<Pick<Review, "context" | "erased">> {
    const found = await this.reader.context(record);
    return found.status === "readable" ? { context: found.value, erased: false } : { erased: true };
  }
}
