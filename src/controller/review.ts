import { z } from "zod";
import type { DecisionContext, DecisionRecord } from "../core/record";

/** A pause goes from `pending` to `approved` or `denied`, and from `approved` to `released`, each at most once. */
export type ReviewStatus = "pending" | "approved" | "denied" | "released";

/** A pause, and what became of it. */
export interface Review {
  sequence_id: number;
  status: ReviewStatus;
  record: DecisionRecord;
  /** Decrypted. Absent once erased. */
  context?: DecisionContext;
  /** The context's key is destroyed or missing, so the pause can only be denied. */
  erased: boolean;
  resolution?: { record: DecisionRecord; context?: DecisionContext };
  release?: DecisionRecord;
}

export interface ReviewQuery {
  /** Start after this `sequence_id`. */
  after?: number;
  /** Default 100, at most 1,000. */
  limit?: number;
}

export type ReviewSummary = Pick<DecisionRecord, "sequence_id" | "timestamp" | "model_id" | "session_id">;

/** Pending pauses, oldest first. */
export interface ReviewPage {
  /** How many there are in all. */
  pending: number;
  reviews: ReviewSummary[];
  /** The `after` of the next page, if there is one. */
  next?: number;
}

/** A reviewer's answer. The name and reason are encrypted under the pause's session. */
export interface Resolution {
  /** 1 approves, -1 denies. */
  decision_state: 1 | -1;
  reviewer: string;
  reason: string;
}

/** A higher-order check (TML §4.3). If it returns nothing, throws or hangs, the pause waits for a person. */
export type Reviewer = (review: Review) => Resolution | undefined | Promise<Resolution | undefined>;

/** Who lifts a lock, and why. Both are logged in clear. */
export interface Unlock {
  operator: string;
  reason: string;
}

const text = (most: number): z.ZodString => z.string().max(most).regex(/\S/, "expected some text");

export const RESOLUTION = z.strictObject({
  decision_state: z.literal([1, -1]),
  reviewer: text(200),
  reason: text(10_000),
});

export const UNLOCK = z.strictObject({ operator: text(200), reason: text(10_000) });

export const REVIEW_QUERY = z.strictObject({
  after: z.int().min(0).optional(),
  limit: z.int().min(1).max(1000).optional(),
});
