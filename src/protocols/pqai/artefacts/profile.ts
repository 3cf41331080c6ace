import { z } from "zod";
import { PqaiError } from "../errors";
import { decode, hashOf, hashSchema, nameSchema, objectSchema, tickSchema } from "./encoding";

const safetyConfigSchema = z.strictObject({
  sandbox_hash: hashSchema,
  tooling_hash: hashSchema,
  constraints: objectSchema,
});

export type SafetyConfig = z.infer<typeof safetyConfigSchema>;

export const profileSchema = z.strictObject({
  model_id: nameSchema,
  model_hash: hashSchema,
  config_hash: hashSchema,
  fingerprint_hash: hashSchema,
  probe_set_id: nameSchema,
  probe_set_hash: hashSchema,
  fingerprint_mode: z.enum(["STRICT", "TOLERANT"]),
  tolerance_profile_hash: hashSchema.nullable(),
  provenance: z.strictObject({ source: z.string(), version: z.string(), build_hash: hashSchema }),
  provenance_ref: nameSchema,
  safety_config: safetyConfigSchema,
  alignment_tick: tickSchema,
  expiry_tick: tickSchema,
});

/** A model's identity, configuration and behaviour (PQAI §3.1, Annex J.7). */
export type ModelProfile = z.infer<typeof profileSchema>;

/** Reads a profile and checks that its fields agree with one another. */
export function parseProfile(given: unknown): ModelProfile {
  const profile = decode(profileSchema, given, "the profile", "E_PROFILE_INVALID");
  const problem = contradictionIn(profile);
  if (problem) throw new PqaiError("E_PROFILE_INVALID", `the profile: ${problem}`);
  return profile;
}

function contradictionIn(profile: ModelProfile): string | undefined {
  if (hashOf(profile.safety_config) !== profile.config_hash) {
    return "config_hash is not the hash of safety_config";
  }
  if ((profile.fingerprint_mode === "STRICT") !== (profile.tolerance_profile_hash === null)) {
    return "tolerance_profile_hash must be null in STRICT mode, and only then";
  }
  return profile.expiry_tick < profile.alignment_tick ? "expiry_tick is before alignment_tick" : undefined;
}
