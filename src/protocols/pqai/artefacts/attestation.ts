import { z } from "zod";
import { quote } from "../../../core/json-value";
import { PqaiError } from "../errors";
import { decode, nameSchema, objectSchema, tickSchema } from "./encoding";
import { isSignedBy, signatureSchema, signed, type SigningKey } from "./key";

/** PQAI §4.2. */
export const REQUIRED_PROBES = ["system_state", "process_state", "integrity_state", "policy_state"];

const driftSchema = z.enum(["NONE", "WARNING", "CRITICAL"]);
export type DriftState = z.infer<typeof driftSchema>;

const probeSchema = z.strictObject({
  probe_type: nameSchema,
  status: z.enum(["valid", "invalid", "unknown"]),
  details: objectSchema.optional(),
});

export type AttestationProbe = z.infer<typeof probeSchema>;

const envelopeSchema = z.strictObject({
  attestation_id: nameSchema.optional(),
  tick: tickSchema,
  drift_state: driftSchema,
  probes: z.array(probeSchema).max(64),
  signature_pq: signatureSchema,
});

/** PQAI §4.1, or without `attestation_id` and `details` the short form of Annex H. */
export type AttestationEnvelope = z.infer<typeof envelopeSchema>;

/** Signs an envelope, for an attester of your own. */
export function signAttestation(
  payload: Omit<AttestationEnvelope, "signature_pq">,
  key: SigningKey,
): AttestationEnvelope {
  return signed(payload, key, "attestation");
}

/** Gives the envelope if it makes `valid_runtime` true at `currentTick` (PQAI §4.5), and otherwise throws. */
export function verifyAttestation(
  given: unknown,
  publicKeys: readonly string[],
  { currentTick, window = 900 }: { currentTick: number; window?: number },
): AttestationEnvelope {
  const envelope = decode(envelopeSchema, given, "the attestation", "E_RUNTIME_INVALID");
  if (!isSignedBy(envelope, publicKeys)) invalid("is not signed by a trusted attestation key");
  if (envelope.tick > currentTick) invalid(`is dated ${envelope.tick - currentTick} s ahead`);
  if (envelope.tick < currentTick - window) {
    const age = currentTick - envelope.tick;
    throw new PqaiError("E_RUNTIME_STALE", `the attestation is ${age} s old; the limit is ${window} s`);
  }
  for (const type of REQUIRED_PROBES) {
    const probes = envelope.probes.filter(({ probe_type }) => probe_type === type);
    if (probes.length === 0) invalid(`lacks the probe ${type}`);
    const failed = probes.find(({ status }) => status !== "valid");
    if (!failed) continue;
    const problem = failed.details?.problem;
    const why = typeof problem === "string" ? `: ${problem.slice(0, 500)}` : "";
    invalid(`finds ${type} ${failed.status}${why}`);
  }
  if (envelope.drift_state === "CRITICAL") {
    throw new PqaiError("E_RUNTIME_COMPROMISED", "the attester declares the runtime's drift CRITICAL");
  }
  if (envelope.drift_state !== "NONE") invalid(`has the drift state ${quote(envelope.drift_state)}`);
  return envelope;
}

function invalid(problem: string): never {
  throw new PqaiError("E_RUNTIME_INVALID", `the attestation ${problem}`);
}
