import { randomUUID } from "node:crypto";
import { InputError } from "../../../core/errors";
import { hashOf } from "../artefacts/encoding";
import { signed, type SigningKey } from "../artefacts/key";
import type { ModelProfile } from "../artefacts/profile";
import type { Note } from "../guard/journal";
import type { Observation } from "../guard/observer";
import type { Fingerprint } from "../model/fingerprint";
import type { AlignmentDelegation } from "./delegation";
import { changesOf, REPAIRS, type Change, type Revision } from "./revision";

/** Who signs a revision: governance, or a delegate under its delegation. */
export interface Authority {
  key: SigningKey;
  delegation?: AlignmentDelegation;
}

export interface RotationFacts extends Observation {
  fingerprint: Fingerprint;
  parent?: { revision: Revision; locked: boolean };
  reason?: string;
  lifetime: number;
}

const REASONS: Record<Change, string> = {
  model: "model_update",
  config: "safety_config_update",
  probes: "probe_set_update",
  build: "deployment_build",
  behaviour: "alignment_rotation",
};

/** The signed revision of a model as it was observed. */
export function draftRevision(facts: RotationFacts, { key, delegation }: Authority): Revision {
  const { model, tick, safety, build, fingerprint, parent } = facts;
  const { tolerance } = model;
  const hashes = {
    model_hash: facts.modelHash,
    config_hash: hashOf(safety),
    fingerprint_hash: hashOf(fingerprint),
  };
  const profile: ModelProfile = {
    ...hashes,
    model_id: model.id,
    probe_set_id: model.probeSet.probe_set_id,
    probe_set_hash: hashOf(model.probeSet),
    fingerprint_mode: tolerance ? "TOLERANT" : "STRICT",
    tolerance_profile_hash: tolerance ? hashOf(tolerance) : null,
    provenance: {
      source: model.build?.source ?? "",
      version: model.build?.version ?? "",
      build_hash: hashOf(build),
    },
    provenance_ref: randomUUID(),
    safety_config: safety,
    alignment_tick: tick.t,
    expiry_tick: tick.t + facts.lifetime,
  };
  const artefacts = { profile, fingerprint, build, ...(tolerance && { tolerance }) };
  const record = {
    ...hashes,
    record_id: profile.provenance_ref,
    parent_record_id: parent?.revision.record.record_id ?? null,
    build_hash: profile.provenance.build_hash,
    provenance_tick: tick,
    provenance_reason: reasonFor(artefacts, facts),
    metadata: {
      profile_hash: hashOf(profile),
      probe_set_id: profile.probe_set_id,
      parent_record_hash: parent ? hashOf(parent.revision.record) : null,
      ...(delegation && { delegated: { delegation, public_key: key.publicKey } }),
    },
  };
  return { ...artefacts, record: signed(record, key, "governance", "delegate") };
}

function reasonFor(next: Omit<Revision, "record">, { parent, reason }: RotationFacts): string {
  if (!parent) return reason ?? "initial_profile";
  if (reason !== undefined && REPAIRS.includes(reason)) return reason;
  if (parent.locked) {
    if (reason === undefined) return "drift_repair";
    throw new InputError("BAD_REASON", `after a lockdown the reason is ${REPAIRS.join(" or ")}`);
  }
  const [change] = changesOf(next, parent.revision);
  if (change) return reason ?? REASONS[change];
  const advice = "to renew the profile, give the reason alignment_rotation";
  throw new InputError("NOTHING_CHANGED", `the model is as its profile says; ${advice}`);
}

/** The entries of a rotation. The one that takes effect is last, so that a crash cannot leave it without the rest. */
export function rotationNotes(revision: Revision, parentHash: string | undefined): Note[] {
  const { provenance_reason: _reason, metadata, signature_pq: _signature, ...provenance } = revision.record;
  const subject = { model_id: revision.profile.model_id, profile_hash: metadata.profile_hash };
  const delegation_id = metadata.delegated?.delegation.delegation_id;
  const used: Note[] =
    delegation_id === undefined ? [] : [["delegation_used", { ...subject, delegation_id }]];
  return [
    ...used,
    ["fingerprint_updated", { ...subject, fingerprint_hash: provenance.fingerprint_hash }],
    ["provenance_updated", { ...subject, ...provenance }],
    ["model_secret_rotated", subject],
    ["model_profile_rotated", { ...subject, parent_profile_hash: parentHash ?? null, revision }],
  ];
}
