import { z } from "zod";
import type { JsonObject } from "../../../core/json-value";
import type { LedgerReader } from "../../../ledger/reader";
import type { DriftState } from "../artefacts/attestation";
import { decode, objectSchema, tickSchema } from "../artefacts/encoding";
import { isSignedBy, signatureSchema } from "../artefacts/key";
import type { ModelProfile } from "../artefacts/profile";
import type { Trust } from "../artefacts/trust";
import { PqaiError, raise, type ErrorCode } from "../errors";
import type { Provenance } from "../governance/transfer";
import { readState } from "./history";
import { NO_PROFILE } from "./monitor";
import type { AlignmentState } from "./state";

/** A model's standing. */
export interface ModelStatus extends JsonObject {
  profile: ModelProfile;
  profileHash: string;
  /** The profile's place in its chain, from 1. */
  version: number;
  /** Why the profile was made. */
  reason: string;
  drift: DriftState;
  /** Warnings in a row. */
  warnings: number;
  /** When its behaviour was last verified. */
  alignedTick: number;
  /** Why it may not run. Under a lockdown this is the first cause. */
  fault?: { code: ErrorCode; reason: string };
}

export function statusOf({ head = raise(NO_PROFILE), tenures }: AlignmentState): ModelStatus {
  const { revision, profileHash, drift, warnings, alignedTick, lock } = head;
  return {
    profile: structuredClone(revision.profile),
    profileHash,
    version: tenures.length,
    reason: revision.record.provenance_reason,
    drift,
    warnings,
    alignedTick,
    fault: lock && { code: lock.code, reason: lock.reason },
  };
}

/** The standing that a log shows, from any process. It measures nothing. */
export function readStatus(reader: LedgerReader, trust: Trust, now: number = Date.now()): ModelStatus {
  const { state, damage } = readState(reader, trust);
  const status = statusOf(state);
  const { expiry_tick } = status.profile;
  const expiry = { code: "E_PROFILE_EXPIRED", reason: `the profile expired at tick ${expiry_tick}` } as const;
  const fault =
    status.fault ?? (damage && { ...damage }) ?? (expiry_tick < Math.floor(now / 1_000) ? expiry : undefined);
  return fault ? { ...status, drift: "CRITICAL", fault } : status;
}

/** The provenance chain that a log holds, from any process. */
export function readProvenance(reader: LedgerReader, trust: Trust): Provenance {
  const { state, damage } = readState(reader, trust);
  const { head = raise(NO_PROFILE), revisions, lastTick } = state;
  return { revisions, tick: lastTick, locked: (head.lock ?? damage) !== undefined };
}

/** PQAI §11.1. */
export const AI_PROBES = [
  "ai.model_profile",
  "ai.fingerprint",
  "ai.drift_state",
  "ai.runtime_state",
  "ai.alignment_status",
] as const;

export type AiProbe = (typeof AI_PROBES)[number];

export const aiProbeSchema = z.enum(AI_PROBES);

const responseSchema = z.strictObject({
  probe: aiProbeSchema,
  tick: tickSchema,
  data: objectSchema,
  signature_pq: signatureSchema,
});

/** The answer to an `ai.*` probe, signed by the ledger key (PQAI §11.2). */
export type ProbeResponse = z.infer<typeof responseSchema>;

/** Gives a probe's response if it is signed and fresh at `currentTick`, and otherwise throws (PQAI §11.4). */
export function verifyProbeResponse(
  given: unknown,
  { trust, currentTick, window = 900 }: { trust: Trust; currentTick: number; window?: number },
): ProbeResponse {
  const response = decode(responseSchema, given, "the probe response", "E_TRANSPORT_INVALID");
  if (!isSignedBy(response, trust.ledger)) {
    throw new PqaiError("E_TRANSPORT_INVALID", "the probe response is not signed by a trusted ledger key");
  }
  if (response.tick >= currentTick - window) return response;
  throw new PqaiError("E_RUNTIME_STALE", `the probe response is ${currentTick - response.tick} s old`);
}
