import { RejectedError, UnavailableError } from "../core/errors";
import type { DecisionContext } from "../core/record";
import { conform } from "../core/schema";
import type { Alerts } from "./alerts";
import { faultOf, withinTime } from "./deadline";
import type { Settings } from "./options";
import { linkedTo, type Pipeline } from "./pipeline";
import type { Recorder } from "./recorder";
import type { Decision, DecisionRequest, GateInputs } from "./request";
import { RESOLUTION, type Resolution, type Review } from "./review";
import type { ReviewQueue } from "./review-queue";
import { Turns } from "./turns";

/** The decision on an approved action. If it is allowed, `context` is the pause's. */
export interface Release extends Decision {
  context?: DecisionContext;
}

const NOT_RELEASABLE = {
  pending: ["REVIEW_PENDING", "still awaits review"],
  denied: ["REVIEW_DENIED", "was denied"],
  released: ["ALREADY_RELEASED", "was released before, and its action must not run again"],
} as const;

/** Moves pauses through review (TML §4.3). Each step takes its turn, and checks the log's state before it writes. */
export class ReviewDesk {
  private readonly turns = new Turns<number>();
  private readonly waiters = new Set<(failure?: Error) => void>();

  constructor(
    private readonly queue: ReviewQueue,
    private readonly recorder: Recorder,
    private readonly pipeline: Pipeline,
    private readonly alerts: Alerts,
    private readonly settings: Settings,
  ) {}

  resolve(sequenceId: number, resolution: Resolution): Promise<Review> {
    const { decision_state, ...context } = conform(RESOLUTION, resolution, "the resolution");
    return this.turns.take(sequenceId, async () => {
      this.recorder.assertWorking();
      const review = await this.queue.get(sequenceId);
      if (review.status !== "pending") {
        throw new RejectedError("ALREADY_RESOLVED", `pause ${sequenceId} is already ${review.status}`);
      }
      if (decision_state === 1) refuseErased(review);
      const draft = { ...linkedTo(review.record), decision_state, context, resolves: sequenceId };
      const { record } = await this.recorder.append(draft);
      this.wake();
      return {
        ...review,
        status: decision_state === 1 ? "approved" : "denied",
        resolution: { record, context },
      };
    });
  }

  /** A refusal, by a gate or a halt, is logged and leaves the approval standing for a later try. */
  release(sequenceId: number, gateInputs?: GateInputs): Promise<Release> {
    return this.turns.take(sequenceId, async () => {
      this.recorder.assertWorking();
      const review = await this.queue.get(sequenceId);
      if (review.status !== "approved") {
        const [code, cause] = NOT_RELEASABLE[review.status];
        throw new RejectedError(code, `pause ${sequenceId} ${cause}`);
      }
      refuseErased(review);
      const { record, context } = review;
      const request: DecisionRequest = { ...record, decision_state: 1, input: context?.input, context };
      const decision = await this.pipeline.release(request, record, gateInputs);
      return decision.allowed ? { ...decision, context } : decision;
    });
  }

  /** Offers a new pause to the higher-order reviewer. Whatever goes wrong, the pause stays for a person. */
  async consult(sequenceId: number): Promise<void> {
    const { reviewer, evaluatorTimeoutMs } = this.settings;
    try {
      const answer = await withinTime(
        Promise.resolve(reviewer?.(await this.queue.get(sequenceId))),
        evaluatorTimeoutMs,
      );
      if (answer !== undefined) await this.resolve(sequenceId, answer);
    } catch (error) {
      if (error instanceof RejectedError && error.code === "ALREADY_RESOLVED") return;
      const { code } = faultOf("REVIEWER", error);
      this.alerts.raise("TML_REVIEWER_FAILURE", `pause ${sequenceId} waits for a person (${code})`);
    }
  }

  /** Resolves once the pause is no longer pending. */
  settled(sequenceId: number, signal?: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void =>
        look(new UnavailableError("REVIEW_PENDING", `pause ${sequenceId} still awaits review`));
      const look = (failure?: Error): void => {
        if (!failure && this.queue.status(sequenceId) === "pending") return;
        this.waiters.delete(look);
        signal?.removeEventListener("abort", giveUp);
        if (failure) reject(failure);
        else resolve();
      };
      this.waiters.add(look);
      signal?.addEventListener("abort", giveUp);
      look();
      if (signal?.aborted) giveUp();
    });
  }

  /** Lets those who wait look again, or ends their wait with `failure`. */
  wake(failure?: Error): void {
    for (const look of this.waiters) look(failure);
  }
}

function refuseErased({ erased, sequence_id }: Review): void {
  if (erased)
    throw new RejectedError(
      "REVIEW_ERASED",
      `the context of pause ${sequence_id} is erased, so its action cannot run`,
    );
}
