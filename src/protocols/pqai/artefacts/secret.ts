import { expand, hkdf } from "@noble/hashes/hkdf.js";
import { shake256 } from "@noble/hashes/sha3.js";
import { utf8ToBytes } from "../../../core/bytes";
import { canonicalJson } from "../../../core/canonical";
import { InputError } from "../../../core/errors";
import type { ModelProfile } from "./profile";

/** A secret for one purpose, such as `probes` or `provenance_export` (PQAI Annex M.3). Never sign with it. */
export interface SecretClass {
  class_id: string;
  secret: Uint8Array;
}

/** HKDF-Expand to 32 bytes, with HMAC over SHAKE256-256. */
export function expandSecret(secret: Uint8Array, info: Uint8Array): Uint8Array {
  return expand(shake256, secret, info, 32);
}

/**
 * Derives a model's secret for one class (PQAI Annex M). The profile's hashes are public, so all the secrecy
 * lies in `salt`: keep it secret, and use it for one deployment only.
 */
export function deriveSecret(
  { model_hash, config_hash, fingerprint_hash }: ModelProfile,
  salt: Uint8Array,
  classId: string,
): SecretClass {
  if (salt.length < 32) throw new InputError("BAD_SALT", `a salt needs 32 bytes, not ${salt.length}`);
  const input = utf8ToBytes(canonicalJson({ model_hash, config_hash, fingerprint_hash }));
  const modelSecret = hkdf(shake256, input, salt, utf8ToBytes("PQAI-UMSD"), 32);
  return { class_id: classId, secret: expandSecret(modelSecret, utf8ToBytes(canonicalJson(classId))) };
}
