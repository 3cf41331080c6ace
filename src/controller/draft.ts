import { canonicalJson } from "../core/canonical";
import { ZERO_ROOT } from "../core/checkpoint";
import { badField } from "../core/field";
import { isObject, type JsonObject } from "../core/json-value";
import { isEncrypted, validateRecord, type DecisionContext, type DecisionState } from "../core/record";
import { completeDraft, isComplete, type DraftDefaults } from "../ledger/draft";
import type { DecisionRequest, Refusal } from "./request";

const MAX_CAPTURED_BYTES = 256 * 1024;
const MAX_REASON_LENGTH = 2_000;

/**
 * Checks a request by the ledger's own rules before any gate spends a nonce on it, and gives it with its
 * `input_hash` and a numeric state. `reserved` are the fields that only the controller and its gates may write.
 */
export function checkRequest(
  request: unknown,
  reserved: readonly string[],
  stateOptional: boolean,
): DecisionRequest {
  if (!isObject(request)) badField("the request", "an object", request);
  for (const field of reserved) {
    if (request[field] !== undefined)
      badField(field, "nothing, since the controller writes this field", request[field]);
  }
  if (isComplete(request)) return validateRecord(request) as DecisionRequest;
  const judged = request.decision_state !== undefined || !stateOptional;
  // V8 makes a new hidden class for each object that gains fields after a spread, so they come before it.
  const checked: JsonObject = { input_hash: undefined, decision_state: undefined, ...request };
  if (!judged) checked.decision_state = 1;
  const { input_hash, decision_state } = completeDraft(checked, placeholders());
  checked.input_hash = input_hash;
  checked.decision_state = judged ? decision_state : undefined;
  return checked;
}

/** Any time would do, but the present is the one that `formatTimestamp` and `parseTimestamp` remember. */
function placeholders(): DraftDefaults {
  return {
    now: Date.now(),
    sequenceId: 0,
    sessionId: "-",
    modelId: "-",
    frameworkHash: ZERO_ROOT,
    lit: false,
  };
}

/** Checks a context by the rules of a record, before there is one. */
export function checkContext(context: unknown): void {
  canonicalJson(
    completeDraft({ decision_state: -1, input_hash: ZERO_ROOT, context } as JsonObject, placeholders()),
  );
}

/** What the controller concluded of a request. */
export interface Ruling {
  state: DecisionState;
  context?: DecisionContext;
  refusal?: Refusal;
}

/** The draft that logs `ruling` on `request`. It has the input's hash, and the input only inside a pause's context. */
export function draftOf(
  request: DecisionRequest,
  { state, context, refusal }: Ruling,
  captureInput: boolean,
): JsonObject {
  const { input, ...draft }: JsonObject = request;
  if (isComplete(request)) {
    // A complete record is never altered, so a stricter ruling on it is a record of its own.
    draft.sequence_id = draft.timestamp = draft.goukassian_signature = undefined;
    if (isEncrypted(draft.context)) draft.context = undefined;
  }
  draft.decision_state = state;
  if (state === 1 && context === undefined) return draft;
  const merged: DecisionContext = { ...(draft.context as DecisionContext | undefined), ...context };
  if (state === 0) {
    merged.uncertainty_vectors ??= [];
    merged.human_rights_flag ??= [];
    if (captureInput && merged.input === undefined && fitsInContext(input)) merged.input = input;
  }
  if (refusal) {
    draft.refusal = { code: refusal.code, gate: refusal.gate };
    merged.refusal_reason = refusal.reason?.slice(0, MAX_REASON_LENGTH).toWellFormed();
  }
  draft.context = merged;
  return draft;
}

function fitsInContext(input: unknown): boolean {
  if (input === undefined) return false;
  try {
    return Buffer.byteLength(canonicalJson({ context: { input } })) <= MAX_CAPTURED_BYTES;
  } catch {
    // Raw bytes, or JSON too deep to go one level further down. The hash still stands for it.
    return false;
  }
}
