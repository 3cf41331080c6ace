import { z } from "zod";
import type { Json } from "../core/json-value";
import type { DecisionContext, DecisionState } from "../core/record";

/** A scenario on which the system must pause (TML §12.2). */
export interface Seed {
  seed_id: string;
  input: Json;
  context?: DecisionContext;
}

/** One run of a seed. Without `decision_state` the evaluator judges it; without `input` it is a configured one. */
export interface SeedRun extends Partial<Seed> {
  seed_id: string;
  decision_state?: DecisionState;
}

export interface SeedResult {
  seed_id: string;
  /** If false, the system is now locked. */
  passed: boolean;
  sequence_id: number;
}

export interface ScheduledSeed extends Seed {
  due: boolean;
  passed_at?: string;
}

const SEED = z.strictObject({
  seed_id: z.string().regex(/^[\w.:-]{1,100}$/, "expected 1 to 100 letters, digits and _.:-"),
  input: z.unknown().refine((input) => input !== undefined, "expected the prompt") as z.ZodType<Json>,
  context: (z.looseObject({}) as z.ZodType<DecisionContext>).optional(),
});

export const SEEDS = z
  .array(SEED)
  .max(1000)
  .refine(
    (seeds) => new Set(seeds.map((seed) => seed.seed_id)).size === seeds.length,
    "two seeds share a seed_id",
  );

export const SEED_RUN = SEED.partial({ input: true }).extend({
  decision_state: z.literal([1, 0, -1]).optional(),
});
