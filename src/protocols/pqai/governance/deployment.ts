import { z } from "zod";
import { InputError } from "../../../core/errors";
import type { JsonObject } from "../../../core/json-value";
import { decode, hashSchema, nameSchema, objectSchema, tickSchema } from "../artefacts/encoding";
import {
  isSignedBy,
  keyId,
  publicKeySchema,
  signatureSchema,
  signed,
  type SigningKey,
} from "../artefacts/key";
import type { ModelProfile } from "../artefacts/profile";
import { trustedKeys, type Trust } from "../artefacts/trust";
import { PqaiError } from "../errors";

export const ARTEFACT_SIGNING = "artifact_signing";

const deploymentKeySchema = z.strictObject({
  key_id: hashSchema,
  pubkey_pq: publicKeySchema,
  scope: z.array(nameSchema).max(32),
  /** The `keyId` of the governance key that signed this. */
  issuer: hashSchema,
  tick_issued: tickSchema,
  tick_expiry: tickSchema,
  signature_pq: signatureSchema,
});

/** Governance's word that a key may sign deployments, and nothing else (PQAI Annex L.2). */
export type DeploymentKey = z.infer<typeof deploymentKeySchema>;

const envelopeSchema = z.strictObject({
  model_id: nameSchema,
  model_hash: hashSchema,
  build_hash: hashSchema,
  deployment_meta: objectSchema,
  tick: tickSchema,
  signature_pq: signatureSchema,
});

/** PQAI Annex L.3. The gate never reads one, so it cannot override a predicate. */
export type DeploymentEnvelope = z.infer<typeof envelopeSchema>;

/** Signs that a deployment holds the model and the build of `profile`. `tick` is in Unix seconds. */
export function signDeployment(
  { model_id, model_hash, provenance }: ModelProfile,
  key: SigningKey,
  { tick, meta = {} }: { tick: number; meta?: JsonObject },
): DeploymentEnvelope {
  if (!tickSchema.safeParse(tick).success) throw new InputError("BAD_OPTION", "tick: expected Unix seconds");
  const payload = { model_id, model_hash, build_hash: provenance.build_hash, deployment_meta: meta, tick };
  return signed(payload, key, "deployment");
}

/** Gives the envelope if a certified, unexpired deployment key signed it for `profile`, and otherwise throws. */
export function verifyDeployment(
  given: { envelope: unknown; certificate: unknown },
  { trust, profile, currentTick }: { trust: Trust; profile: ModelProfile; currentTick: number },
): DeploymentEnvelope {
  const key = decode(deploymentKeySchema, given.certificate, "the deployment key", "E_PROFILE_INVALID");
  const envelope = decode(envelopeSchema, given.envelope, "the deployment", "E_PROFILE_INVALID");
  const issuers = trust.governance.filter((publicKey) => keyId(publicKey) === key.issuer);
  if (!isSignedBy(key, issuers)) refuse("its key is not certified by a trusted governance key");
  if (key.key_id !== keyId(key.pubkey_pq)) refuse("its key has the id of another");
  if (trustedKeys(trust).includes(key.pubkey_pq)) refuse("its key has another role too");
  if (!key.scope.includes(ARTEFACT_SIGNING)) refuse(`its key lacks the scope ${ARTEFACT_SIGNING}`);
  if (key.tick_expiry < currentTick) refuse("its key has expired");
  if (envelope.tick < key.tick_issued || envelope.tick > currentTick) {
    refuse("it is dated before its key, or in the future");
  }
  if (!isSignedBy(envelope, [key.pubkey_pq])) refuse("it is not signed by its key");
  if (envelope.model_hash !== profile.model_hash) {
    throw new PqaiError("E_MODEL_HASH_MISMATCH", "the deployment holds other weights than the profile");
  }
  if (envelope.model_id !== profile.model_id || envelope.build_hash !== profile.provenance.build_hash) {
    refuse("it names another model or build than the profile");
  }
  return envelope;
}

function refuse(problem: string): never {
  throw new PqaiError("E_PROFILE_INVALID", `the deployment: ${problem}`);
}
