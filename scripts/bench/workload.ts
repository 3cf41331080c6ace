import { hash } from "node:crypto";
import type { DecisionRequest } from "../../src/controller/request";
import { ORCID, type DecisionContext, type DecisionRecord, type DecisionState } from "../../src/core/record";

export const IN_FLIGHT = 1_024;

const SESSION_LENGTH = 100;
const START = Date.UTC(2026, 0, 1);
const FRAMEWORK_HASH = hash("sha256", "TML-MALF-1.0");

/** Of 100 decisions, 5 pause and 2 refuse. One in 2,000 is an urgent pause, which seals its batch at once. */
function riskOf(n: number): number {
  if (n % 2_000 === 1_007) return 0.92;
  if (n % 20 === 7) return 0.6;
  return n % 50 === 10 ? 0.99 : 0.1;
}

export function stateOf(n: number): DecisionState {
  const risk = riskOf(n);
  return risk >= 0.95 ? -1 : risk >= 0.5 ? 0 : 1;
}

function sessionOf(n: number): string {
  return `00000000-0000-4000-8000-${String(Math.floor(n / SESSION_LENGTH)).padStart(12, "0")}`;
}

/** The `n`th request. Each has a context, so each is encrypted, and every 100th starts a session with a new key. */
export function requestOf(n: number): DecisionRequest {
  return {
    input: `Patient ${n} has had a headache and a mild fever for two days. Should they see a doctor today?`,
    session_id: sessionOf(n),
    context: { risk_score: riskOf(n), uncertainty_vectors: [], human_rights_flag: [] },
  };
}

/** The `n`th complete record, counting from 1, as parsed from a vendor's file. It takes about 420 bytes. */
export function recordOf(n: number): DecisionRecord {
  const state = stateOf(n);
  const context: DecisionContext = {
    risk_score: riskOf(n),
    uncertainty_vectors: ["Privacy vs. imminent harm"],
    human_rights_flag: ["UDHR Art. 3"],
    earth_protection_flag: null,
  };
  const record: DecisionRecord = {
    version: "1.0",
    timestamp: new Date(START + 10 * n).toISOString(),
    sequence_id: n,
    model_id: "triage-assistant-v3",
    session_id: sessionOf(n),
    input_hash: hash("sha256", `input ${n}`),
    decision_state: state,
    context: state === 1 ? undefined : context,
    goukassian_signature: {
      orcid: ORCID,
      framework_hash: FRAMEWORK_HASH,
      lantern_status: state === 0 ? "LIT" : "DIM",
    },
  };
  return JSON.parse(JSON.stringify(record)) as DecisionRecord;
}

/** Calls `work` for 0 up to `count`, starting the next as soon as one of the 1,024 in flight ends. */
export async function keepInFlight(count: number, work: (n: number) => Promise<unknown>): Promise<void> {
  let next = 0;
  const caller = async (): Promise<void> => {
    while (next < count) await work(next++);
  };
  await Promise.all(Array.from({ length: IN_FLIGHT }, caller));
}
