import type { Json } from "../core/json-value";
import type { DecisionRecord, DecisionState } from "../core/record";
import type { Ledger } from "../ledger/ledger";
import type { Alert } from "./alerts";
import type { Decision, DecisionRequest } from "./request";
import type { Counts } from "./status";

/** What a gate is asked. */
export interface GateRequest {
  /** `release` is the second check, just before an action that a reviewer approved. */
  phase: "decide" | "release";
  /** The draft, with its `input` and `input_hash`. Do not change it. */
  request: Readonly<DecisionRequest>;
  /** The verdict so far. Gates see pauses and refusals too, so that every record gets their fields. */
  state: DecisionState;
  /** What the caller passed under this gate's name. Over HTTP it is anyone's JSON: validate it. */
  input: unknown;
  /** The controller's clock, in milliseconds. */
  now: number;
  /** At release, the pause that was approved. */
  pause?: DecisionRecord;
}

/** A gate's answer. Only `allow: true` passes: returning nothing refuses. */
export type GateAnswer = (
  | { allow: true }
  | {
      allow: false;
      /** Up to 64 letters, digits and `_.:-`. Logged in clear. */
      code: string;
      /** Logged inside the encrypted context. */
      reason?: string;
    }
) & {
  /** Logged in clear, as the record's top-level field with the gate's name. */
  field?: Json;
  /** Goes to listeners, stderr and the webhook, so keep private data out of it. */
  alert?: Pick<Alert, "code" | "message">;
};

/** What a gate may use of its controller. */
export interface GateHost {
  /** The one writer, for the gate's own events. */
  readonly ledger: Ledger;
  alert(code: string, message: string): void;
  /** Totals since the controller opened. */
  counts(): Counts;
}

/**
 * A check that every request must pass. Gates run in order, after the evaluator, and the first refusal
 * stands: nothing overrides it. A gate that throws, hangs or answers anything else refuses.
 *
 * @example
 * const officeHours: Gate = {
 *   name: "hours",
 *   check: ({ now }) => (new Date(now).getUTCHours() < 18 ? { allow: true } : { allow: false, code: "CLOSED" }),
 * };
 */
export interface Gate {
  /** Lower-case. It names the gate's input and its field in the record. */
  readonly name: string;
  /** Called once, before the first request. Throwing stops the controller from opening. */
  open?(host: GateHost): void | Promise<void>;
  check(request: GateRequest): GateAnswer | Promise<GateAnswer>;
  /**
   * As `recorded`, but before the record is flushed, so that an entry which the gate logs about it shares that
   * flush. The record may yet be lost: tell nobody of it from here.
   */
  appended?(decision: Decision, request: GateRequest): void | Promise<void>;
  /**
   * Called for each gate that was asked, once the record is durable and before the action runs. If it throws
   * or hangs, the action is withheld, and a State -1 record says so.
   */
  recorded?(decision: Decision, request: GateRequest): void | Promise<void>;
  /**
   * A refusal code while the gate would refuse anything, as in a lockdown. A replayed permit is not checked again,
   * since its proofs are spent, so this is asked in place of `check`.
   */
  lockdown?(now: number): string | undefined;
  /** Serves an operator, through `POST /v1/gates/{name}`, while the controller holds the ledger. Validate `input`. */
  command?(input: Json): Json | Promise<Json>;
  close?(): void | Promise<void>;
}
