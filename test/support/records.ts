import { toHex } from "../../src/core/bytes";
import { ORCID, type DecisionRecord } from "../../src/core/record";
import { sha256 } from "../../src/core/sha256";

/** A complete, valid record. States 0 and -1 get a context with the given risk. */
export function sampleRecord(sequence: number, state: 1 | 0 | -1 = 1, risk = 0.5): DecisionRecord {
  const context = {
    risk_score: risk,
    uncertainty_vectors: ["Consent unclear"],
    human_rights_flag: ["UDHR Art. 12"],
    earth_protection_flag: null,
  };
  return {
    version: "1.0",
    timestamp: new Date(Date.UTC(2026, 0, 1) + sequence * 1000).toISOString(),
    sequence_id: sequence,
    model_id: "test-model",
    session_id: "test-session",
    input_hash: toHex(sha256(`input ${sequence}`)),
    decision_state: state,
    ...(state !== 1 && { context }),
    goukassian_signature: {
      orcid: ORCID,
      framework_hash: toHex(sha256("framework")),
      lantern_status: state === 0 ? "LIT" : "DIM",
    },
  };
}
