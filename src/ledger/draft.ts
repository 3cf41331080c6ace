import { hash as digest } from "node:crypto";
import { canonicalJson } from "../core/canonical";
import { badField } from "../core/field";
import { isObject, type Json, type JsonObject } from "../core/json-value";
import {
  ORCID,
  validateRecord,
  type DecisionContext,
  type DecisionRecord,
  type DecisionState,
} from "../core/record";
import { formatTimestamp, parseTimestamp } from "../core/timestamp";

/** A decision as a vendor hands it in. The ledger fills in the rest, and keeps fields that it does not know. */
export interface Draft {
  decision_state: DecisionState | "+1" | "1" | "0" | "-1";
  /** Hashed into `input_hash` and dropped. Text is hashed as UTF-8, and other JSON in its RFC 8785 form. */
  input?: Json | Uint8Array;
  input_hash?: string;
  /** Required for a pause or a refusal. */
  context?: DecisionContext;
  session_id?: string;
  model_id?: string;
  timestamp?: string;
  sequence_id?: number;
  [field: string]: Json | Uint8Array | undefined;
}

/** What the ledger knows that a draft may leave out. */
export interface DraftDefaults {
  now: number;
  sequenceId: number;
  sessionId: string;
  modelId: string;
  frameworkHash: string;
  /** Whether the open batch holds a pause. */
  lit: boolean;
}

/** Whether `value` has every mandatory field of TML §5.3, and so must be stored exactly as given. */
export function isComplete(value: JsonObject): boolean {
  const signature = value.goukassian_signature;
  return (
    isObject(signature) &&
    signature.orcid !== undefined &&
    signature.framework_hash !== undefined &&
    signature.lantern_status !== undefined &&
    value.version !== undefined &&
    value.timestamp !== undefined &&
    value.sequence_id !== undefined &&
    value.model_id !== undefined &&
    value.input_hash !== undefined
  );
}

const STATES = new Map<unknown, DecisionState>([
  ["+1", 1],
  ["1", 1],
  ["0", 0],
  ["-1", -1],
]);

/** The valid record that a draft stands for, with its context still in the clear. */
export function completeDraft(draft: JsonObject, defaults: DraftDefaults): DecisionRecord {
  const {
    context,
    timestamp,
    version = "1.0",
    sequence_id = defaults.sequenceId,
    model_id = defaults.modelId,
    session_id = defaults.sessionId,
  } = draft;
  if (isObject(context) && isObject(context.encrypted)) {
    badField("context.encrypted", "nothing, since the ledger encrypts a draft's context", context.encrypted);
  }
  const state = STATES.get(draft.decision_state) ?? draft.decision_state;
  const record: JsonObject = {
    decision_state: state,
    goukassian_signature: completeSignature(draft.goukassian_signature, state === 0, defaults),
    input_hash: inputHash(draft.input, plainHash(draft.input_hash)),
    model_id,
    sequence_id,
    session_id,
    timestamp: timestamp === undefined ? formatTimestamp(defaults.now) : utcTimestamp(timestamp),
    version,
  };
  for (const field of Object.keys(draft)) {
    const value = draft[field];
    if (field === "input" || value === undefined || Object.hasOwn(record, field)) continue;
    // Assigning to `__proto__` would drop the field.
    if (field === "__proto__") Object.defineProperty(record, field, { value, enumerable: true });
    else record[field] = value;
  }
  return validateRecord(record);
}

function completeSignature(
  given: Json | undefined,
  pause: boolean,
  { frameworkHash, lit }: DraftDefaults,
): JsonObject {
  const lantern = pause || lit ? "LIT" : "DIM";
  if (given === undefined) return { framework_hash: frameworkHash, lantern_status: lantern, orcid: ORCID };
  if (!isObject(given)) badField("goukassian_signature", "an object", given);
  const { orcid = ORCID, framework_hash = frameworkHash, lantern_status: claimed = lantern } = given;
  // A pause marked DIM, or a word that is no status, is passed on for validation to refuse.
  const overruled = claimed === "LIT" || (claimed === "DIM" && !pause);
  return {
    ...given,
    framework_hash: plainHash(framework_hash),
    lantern_status: overruled ? lantern : claimed,
    orcid,
  };
}

function plainHash(hash: Json | undefined): Json | undefined {
  if (typeof hash !== "string") return hash;
  return (hash.length === 66 ? hash.replace(/^0x/i, "") : hash).toLowerCase();
}

function inputHash(input: unknown, given: Json | undefined): Json {
  if (input === undefined) {
    return given ?? badField("input_hash", "the input's SHA-256 hash, or the input itself in `input`", given);
  }
  const raw = input instanceof Uint8Array || (typeof input === "string" && input.isWellFormed());
  const hash = digest("sha256", raw ? input : canonicalJson({ input }).slice('{"input":'.length, -1));
  if (given !== undefined && given !== hash) badField("input_hash", `${hash}, the hash of \`input\``, given);
  return hash;
}

const ZONED_TIME =
  /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(:\d\d)?(?:(?<=:\d\d:\d\d)[.,](\d+))? ?(?:Z|UTC|([+-])([01]\d|2[0-3])(?::?([0-5]\d))?)$/i;

/** Any ISO 8601 time that states its zone, in UTC. Digits below a millisecond are dropped. */
export function utcTimestamp(value: Json): string {
  const [, date, time, seconds = ":00", fraction = "", sign, hours = 0, minutes = 0] =
    (typeof value === "string" && ZONED_TIME.exec(value)) || [];
  const local = parseTimestamp(`${date}T${time}${seconds}.${fraction.padEnd(3, "0").slice(0, 3)}Z`);
  if (local === undefined) {
    badField(
      "timestamp",
      "a time with its zone, such as 2026-01-31T09:30:00Z or 2026-01-31T10:30:00+01:00",
      value,
    );
  }
  return formatTimestamp(local - (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000);
}
