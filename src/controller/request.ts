import type { Json, JsonObject } from "../core/json-value";
import type { DecisionContext, DecisionRecord, DecisionState } from "../core/record";

/** What is to be decided: a draft of its record. Fields beyond these are logged as they are, in clear. */
export interface DecisionRequest extends JsonObject {
  /** The prompt or sensor data. The record holds its SHA-256: of a string's UTF-8, or else of its RFC 8785 form. */
  input?: Json;
  /** In place of `input`. */
  input_hash?: string;
  session_id?: string;
  model_id?: string;
  /** Optional if there is an evaluator. With both, the stricter state stands. */
  decision_state?: DecisionState;
  /** Private: the ledger encrypts it. */
  context?: DecisionContext;
}

/** What a caller hands to gates, by gate name: a trust proof, a safe prompt. It is never logged. */
export type GateInputs = Readonly<Record<string, unknown>>;

export interface DecideOptions {
  gateInputs?: GateInputs;
  /** A repeat with the same key and request gets the first answer; another request is refused. */
  idempotencyKey?: string;
}

/** Why the controller or a gate turned a request into State -1. */
export interface Refusal {
  code: string;
  /** The gate that refused, if it was one. */
  gate?: string;
  /** Logged inside the encrypted context. Absent from a replayed decision. */
  reason?: string;
}

/** A decision that is on disk. */
export interface Decision {
  /** Whether the action may run. */
  allowed: boolean;
  record: DecisionRecord;
  /** The record's position in the log. */
  index: number;
  refusal?: Refusal;
  /** The request was logged before, and this is its earlier record. */
  replayed: boolean;
}
