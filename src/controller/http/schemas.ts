import { z } from "zod";

export const COUNT = z.int().min(0);
const STATE = z.literal([1, 0, -1]);
const OBJECT = z.looseObject({});
const RECORD = OBJECT.describe("The DecisionRecord as it is in the log (TML §5)");
const GATE_INPUTS = OBJECT.optional().describe("What each gate needs, by its name. Never logged");
const REVIEW_STATUS = z.enum(["pending", "approved", "denied", "released"]);

export const FAILURE = z.object({ error: z.object({ code: z.string(), message: z.string() }) });

/** For the document only: the ledger validates drafts, and its messages are the same on every path. */
export const DRAFT = z
  .looseObject({
    input: z.unknown().optional().describe("The prompt or sensor data. The record holds its SHA-256"),
    input_hash: z.string().optional().describe("In place of `input`: 64 hex digits"),
    decision_state: STATE.optional().describe("May be left out if the server has an evaluator"),
    session_id: z.string().optional(),
    model_id: z.string().optional(),
    context: OBJECT.optional().describe(
      "Private, and encrypted in the log. Required for the states 0 and -1",
    ),
    gate_inputs: GATE_INPUTS,
  })
  .describe("A draft, or a complete DecisionRecord, which is stored as given");

export const DECISION = z.object({
  sequence_id: COUNT,
  allowed: z.boolean().describe("Act only if this is true"),
  decision_state: STATE,
  index: COUNT.describe("The record's position in the log"),
  replayed: z.boolean().describe("The request was logged before, and this is its earlier record"),
  refusal: z
    .object({ code: z.string(), gate: z.string().optional(), reason: z.string().optional() })
    .optional(),
  record: RECORD,
});

export const STORED_DECISION = z.object({ index: COUNT, record: RECORD, review: REVIEW_STATUS.optional() });

export const REVIEW = z.object({
  sequence_id: COUNT,
  status: REVIEW_STATUS,
  record: RECORD,
  context: OBJECT.optional().describe("The pause's context, decrypted"),
  erased: z.boolean(),
  resolution: z.object({ record: RECORD, context: OBJECT.optional() }).optional(),
  release: RECORD.optional(),
});

export const REVIEW_PAGE = z.object({
  pending: COUNT,
  reviews: z.array(
    z.object({
      sequence_id: COUNT,
      timestamp: z.string(),
      model_id: z.string(),
      session_id: z.string().optional(),
    }),
  ),
  next: COUNT.optional().describe("The `after` of the next page"),
});

export const RELEASE = z.strictObject({ gate_inputs: GATE_INPUTS });
export const RELEASED = DECISION.extend({
  context: OBJECT.optional().describe("If allowed, the pause's context"),
});

export const SEED_RESULT = z.object({ seed_id: z.string(), passed: z.boolean(), sequence_id: COUNT });
export const SEED_LIST = z.object({
  seeds: z.array(z.looseObject({ seed_id: z.string(), due: z.boolean(), passed_at: z.string().optional() })),
});

export const LOGGED = z.object({ index: COUNT, entry: OBJECT });
export const ERASE = z.union(
  [
    z.strictObject({ session_id: z.string() }),
    z.strictObject({ day: z.string() }),
    z.strictObject({ subject: z.string() }),
  ],
  "expected exactly one of session_id, day and subject, as a string",
);
export const ERASED = LOGGED.extend({ key_ids: z.array(z.string()), repeated: z.boolean() });
export const SEALED = z.object({ checkpoint: OBJECT.nullable().describe("Null if no batch was open") });
export const CONSISTENCY_QUERY = z.strictObject({ from: COUNT, to: COUNT.optional() });
export const PROOF = z.looseObject({ format: z.literal("tml-proof") }).describe("A file for `tml verify`");
export const ANY_OBJECT = OBJECT;
export const GATE_RESULT = z.object({ result: z.unknown() });
export const HEALTH = z.object({ status: z.literal("ok") });

export const STATUS = z.object({
  halt: z
    .object({ code: z.string(), reason: z.string() })
    .optional()
    .describe("Why every request is refused"),
  size: COUNT,
  pending_reviews: COUNT,
  unanchored_ms: z.number().optional(),
  counts: z.record(z.string(), COUNT),
});
