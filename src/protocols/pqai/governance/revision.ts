import { z } from "zod";
import { quote } from "../../../core/json-value";
import { decode, hashOf, hashSchema, nameSchema, objectSchema } from "../artefacts/encoding";
import { isSignedBy, keyId, publicKeySchema, signatureSchema } from "../artefacts/key";
import { parseProfile, profileSchema } from "../artefacts/profile";
import { epochTickSchema, verifyTick } from "../artefacts/tick";
import { trustedKeys, type Trust } from "../artefacts/trust";
import { PqaiError } from "../errors";
import { fingerprintSchema, hashAtTickOf, probeSetHashOf } from "../model/fingerprint";
import { toleranceSchema } from "../model/tolerance";
import { delegationSchema, verifyDelegation, type Permission } from "./delegation";

/** The reasons that may follow a lockdown (PQAI Annex J.8). */
export const REPAIRS = ["drift_repair", "alignment_rotation"];

export const reasonSchema = z.string().regex(/^[a-z][a-z0-9_]{0,63}$/, "expected a word such as fine_tune");

const recordSchema = z.strictObject({
  record_id: nameSchema,
  parent_record_id: nameSchema.nullable(),
  model_hash: hashSchema,
  config_hash: hashSchema,
  fingerprint_hash: hashSchema,
  build_hash: hashSchema,
  provenance_tick: epochTickSchema,
  provenance_reason: reasonSchema,
  metadata: z.strictObject({
    /** A profile has no signature of its own: the record's covers it through this hash. */
    profile_hash: hashSchema,
    probe_set_id: nameSchema,
    /** An id alone would let another record take the parent's place. */
    parent_record_hash: hashSchema.nullable(),
    delegated: z.strictObject({ delegation: delegationSchema, public_key: publicKeySchema }).optional(),
  }),
  signature_pq: signatureSchema,
});

/** PQAI Annex J.2. */
export type ProvenanceRecord = z.infer<typeof recordSchema>;

const revisionSchema = z.strictObject({
  record: recordSchema,
  profile: profileSchema,
  fingerprint: fingerprintSchema,
  tolerance: toleranceSchema.optional(),
  build: objectSchema,
});

/** One link of a provenance chain, with everything but the weights that its hashes cover. */
export type Revision = z.infer<typeof revisionSchema>;

export type Change = "model" | "config" | "probes" | "build" | "behaviour";

/** What differs from the parent. A fingerprint's tick always does, and is no change. */
export function changesOf(next: Omit<Revision, "record">, parent: Revision): Change[] {
  const [a, b] = [next.profile, parent.profile];
  const differs: Record<Change, boolean> = {
    model: a.model_hash !== b.model_hash,
    config: a.config_hash !== b.config_hash,
    probes: a.probe_set_hash !== b.probe_set_hash || a.tolerance_profile_hash !== b.tolerance_profile_hash,
    build: a.provenance.build_hash !== b.provenance.build_hash,
    behaviour: hashAtTickOf(parent.fingerprint, next.fingerprint) !== b.fingerprint_hash,
  };
  return (Object.keys(differs) as Change[]).filter((change) => differs[change]);
}

/** Checks that a revision may follow the verified `chain`, as in PQAI Annex J.6 but for the weights. */
export function verifyRevision(given: unknown, chain: readonly Revision[], trust: Trust): Revision {
  const revision = decode(revisionSchema, given, "the revision", "E_PROFILE_INVALID");
  const { record } = revision;
  parseProfile(revision.profile);
  verifyTick(record.provenance_tick, trust.tick);
  const problem =
    hashProblem(revision) ??
    linkProblem(revision, chain) ??
    (isSignedBy(record, signersOf(revision, chain.at(-1), trust)) ? undefined : "has no trusted signature");
  if (problem === undefined) return revision;
  throw new PqaiError("E_PROFILE_INVALID", `the provenance record ${quote(record.record_id)} ${problem}`);
}

function hashProblem({ record, profile, fingerprint, tolerance, build }: Revision): string | undefined {
  const agreeing: Record<string, unknown[]> = {
    profile_hash: [record.metadata.profile_hash, hashOf(profile)],
    provenance_ref: [record.record_id, profile.provenance_ref],
    model_hash: [record.model_hash, profile.model_hash],
    config_hash: [record.config_hash, profile.config_hash],
    fingerprint_hash: [record.fingerprint_hash, profile.fingerprint_hash, hashOf(fingerprint)],
    build_hash: [record.build_hash, profile.provenance.build_hash, hashOf(build)],
    probe_set_id: [record.metadata.probe_set_id, profile.probe_set_id],
    probe_set_hash: [profile.probe_set_hash, probeSetHashOf(profile.probe_set_id, fingerprint)],
    tolerance_profile_hash: [profile.tolerance_profile_hash, tolerance ? hashOf(tolerance) : null],
    alignment_tick: [record.provenance_tick.t, profile.alignment_tick, fingerprint.tick],
  };
  const [field] = Object.entries(agreeing).find(([, values]) => new Set(values).size > 1) ?? [];
  return field && `disagrees with its artefacts on ${field}`;
}

function linkProblem(revision: Revision, chain: readonly Revision[]): string | undefined {
  const { record, profile } = revision;
  const parent = chain.at(-1);
  if (
    record.parent_record_id !== (parent?.record.record_id ?? null) ||
    record.metadata.parent_record_hash !== (parent ? hashOf(parent.record) : null)
  ) {
    return parent ? "does not follow the head of the chain" : "is not a root";
  }
  if (!parent) return undefined;
  if (chain.some((earlier) => earlier.record.record_id === record.record_id)) return "repeats an earlier id";
  if (profile.model_id !== parent.profile.model_id) return "is for another model";
  if (record.provenance_tick.t <= parent.record.provenance_tick.t) return "is no later than its parent";
  const changes = changesOf(revision, parent);
  if (changes.length === 0 && !REPAIRS.includes(record.provenance_reason)) return "changes nothing";
  if (record.provenance_reason !== "deployment_build") return undefined;
  if (changes.includes("model") || changes.includes("config")) {
    return "is a deployment_build, which must keep the weights and the configuration";
  }
  const repeated = chain.some((earlier) => earlier.record.build_hash === record.build_hash);
  return repeated ? "is a deployment_build, which needs a build of its own" : undefined;
}

const NEEDS: Record<Change, Permission> = {
  model: "rotate_profile",
  config: "rotate_profile",
  probes: "rotate_profile",
  build: "update_provenance",
  behaviour: "update_fingerprint",
};

/** The keys that may have signed a revision: governance's, or the delegate's if its delegation covers it. */
function signersOf(revision: Revision, parent: Revision | undefined, trust: Trust): string[] {
  const { metadata, provenance_tick, provenance_reason } = revision.record;
  if (!metadata.delegated) return trust.governance;
  const { delegation, public_key } = metadata.delegated;
  const needs: Permission[] = parent
    ? changesOf(revision, parent).map((change) => NEEDS[change])
    : ["rotate_profile"];
  if (REPAIRS.includes(provenance_reason)) needs.push("update_fingerprint");
  const act = {
    modelId: revision.profile.model_id,
    delegate: keyId(public_key),
    needs,
    tick: provenance_tick.t,
  };
  verifyDelegation(delegation, trust.governance, act);
  return trustedKeys(trust).includes(public_key) ? [] : [public_key];
}
