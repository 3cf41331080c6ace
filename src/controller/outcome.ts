import type { DecisionRecord } from "../core/record";
import type { GateInputs, Refusal } from "./request";

export interface ResumeOptions {
  /** Fresh inputs for the gates' second check. */
  gateInputs?: GateInputs;
}

export interface WaitOptions extends ResumeOptions {
  /** Ends the wait with `REVIEW_PENDING`. The pause stays in the queue. */
  signal?: AbortSignal;
}

/** What became of an action. It ran only if the status is `done`. */
export type Outcome<T> =
  | { status: "done"; record: DecisionRecord; value: T }
  | { status: "refused"; record: DecisionRecord; refusal?: Refusal }
  /** Its idempotency key, or its approval, was used before, so it does not run again. */
  | { status: "duplicate"; record: DecisionRecord }
  | {
      status: "paused";
      record: DecisionRecord;
      /** Waits for the review, and runs the action if it is approved. After a restart, use `Controller.resume`. */
      wait(options?: WaitOptions): Promise<Outcome<T>>;
    };
