import { isHash } from "./bytes";
import { A_COUNT, A_HASH, A_TIMESTAMP, badField, isCount } from "./field";
import { isObject, type Json, type JsonObject } from "./json-value";
import { parseTimestamp } from "./timestamp";

/** The attribution that TML §5.5 requires in every record. */
export const ORCID = "0009-0006-5966-1243";

/** 1 permits, 0 pauses, -1 refuses. */
export type DecisionState = 1 | 0 | -1;

export type LanternStatus = "LIT" | "DIM";

/** Why a decision paused or refused (TML §5.4). */
export interface DecisionContext extends JsonObject {
  risk_score?: number;
  uncertainty_vectors?: string[];
  human_rights_flag?: string[];
  earth_protection_flag?: Json;
}

/** A context that was validated and then encrypted (TML §10.2). */
export interface EncryptedContext extends JsonObject {
  encrypted: { version: 1; alg: string; key_id: string; nonce: string; ciphertext: string };
  /** Stands in for the hidden `risk_score`, so that the slow lane needs no privacy key. */
  urgent?: true;
}

/** TML §5. Unknown fields are kept, and hashed with the rest. */
export interface DecisionRecord extends JsonObject {
  version: "1.0";
  timestamp: string;
  sequence_id: number;
  model_id: string;
  session_id?: string;
  input_hash: string;
  decision_state: DecisionState;
  context?: DecisionContext | EncryptedContext;
  goukassian_signature: JsonObject & { orcid: string; framework_hash: string; lantern_status: LanternStatus };
}

/**
 * Returns `value` itself if it is a valid DecisionRecord, and otherwise names the first bad field.
 *
 * @example
 * const record = validateRecord(parseJson(line));
 */
export function validateRecord(value: unknown): DecisionRecord {
  if (!isObject(value)) return badField("the record", "an object", value);
  const { version, timestamp, sequence_id, model_id, session_id, input_hash, decision_state: state } = value;
  if (state !== 1 && state !== 0 && state !== -1) badField("decision_state", "1, 0 or -1", state);
  if (version !== "1.0") badField("version", '"1.0"', version);
  if (parseTimestamp(timestamp) === undefined) badField("timestamp", A_TIMESTAMP, timestamp);
  if (!isCount(sequence_id)) badField("sequence_id", A_COUNT, sequence_id);
  if (typeof model_id !== "string" || model_id === "") badField("model_id", "the model's name", model_id);
  if (session_id !== undefined && typeof session_id !== "string")
    badField("session_id", "a string", session_id);
  if (!isHash(input_hash)) badField("input_hash", A_HASH, input_hash);
  validateSignature(value.goukassian_signature, state);
  if (state !== 1 || value.context !== undefined) validateContext(value.context, state);
  return value as DecisionRecord;
}

/** Whether a context holds ciphertext in place of its fields. */
export function isEncrypted(context: unknown): context is EncryptedContext {
  if (!isObject(context) || !isObject(context.encrypted)) return false;
  const { version, alg, key_id, nonce, ciphertext } = context.encrypted;
  return version === 1 && [alg, key_id, nonce, ciphertext].every((field) => typeof field === "string");
}

/** Whether a record is a pause severe enough to be sealed and anchored at once (TML §7.3). */
export function isUrgent({ decision_state, context }: DecisionRecord): boolean {
  if (decision_state !== 0 || context === undefined) return false;
  if (typeof context.risk_score === "number") return context.risk_score > 0.9;
  return isEncrypted(context) && context.urgent === true;
}

// A log repeats one valid hash, and comparing is cheaper than checking it again.
let lastFrameworkHash = "0".repeat(64);

function validateSignature(signature: unknown, state: DecisionState): void {
  const name = "goukassian_signature";
  if (!isObject(signature)) badField(name, "an object", signature);
  const { orcid, framework_hash, lantern_status: lantern } = signature;
  if (orcid !== ORCID) badField(`${name}.orcid`, `"${ORCID}"`, orcid);
  if (framework_hash !== lastFrameworkHash) {
    if (!isHash(framework_hash)) badField(`${name}.framework_hash`, A_HASH, framework_hash);
    lastFrameworkHash = framework_hash;
  }
  if (lantern !== "LIT" && (state === 0 || lantern !== "DIM")) {
    badField(`${name}.lantern_status`, state === 0 ? '"LIT" on a pause' : '"LIT" or "DIM"', lantern);
  }
}

function validateContext(context: unknown, state: DecisionState): void {
  if (!isObject(context)) badField("context", `an object when decision_state is ${state}`, context);
  const risk = context.risk_score;
  if (risk !== undefined && !(typeof risk === "number" && risk >= 0 && risk <= 1)) {
    badField("context.risk_score", "a number from 0 to 1", risk);
  }
  const required = state === 0 && !isEncrypted(context);
  for (const field of ["uncertainty_vectors", "human_rights_flag"]) {
    const list = context[field];
    if (list === undefined && !required) continue;
    if (!Array.isArray(list)) badField(`context.${field}`, "a list of strings", list);
    const index = list.findIndex((item) => typeof item !== "string");
    if (index !== -1) badField(`context.${field}[${index}]`, "a string", list[index]);
  }
}
