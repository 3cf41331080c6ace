import { randomBytes } from "node:crypto";
import { fromHex, toHex, utf8ToBytes } from "../../../core/bytes";
import { canonicalJson } from "../../../core/canonical";
import { InputError } from "../../../core/errors";
import { hexSchema, startHash } from "./encoding";
import { keyPairOf, PUBLIC_KEY_BYTES, SEED_BYTES, signBytes, SIGNATURE_BYTES, verifyBytes } from "./mldsa";

export const KEY_ROLES = [
  "tick",
  "attestation",
  "ledger",
  "governance",
  "delegate",
  "deployment",
  "consent",
] as const;

/** What a key may sign. A key has one role for life (PQAI Annex L.4). */
export type KeyRole = (typeof KEY_ROLES)[number];

/** An ML-DSA-65 key. Implement it to keep the secret elsewhere. */
export interface SigningKey {
  readonly role: KeyRole;
  /** In hex. */
  readonly publicKey: string;
  sign(message: Uint8Array): Uint8Array;
}

export const publicKeySchema = hexSchema(PUBLIC_KEY_BYTES);
export const signatureSchema = hexSchema(SIGNATURE_BYTES);

/**
 * A new key in memory, or the key of a 32-byte seed.
 *
 * @example
 * const ada = signingKey("consent");
 */
export function signingKey(role: KeyRole, seed: Uint8Array = randomBytes(SEED_BYTES)): SigningKey {
  if (seed.length !== SEED_BYTES) {
    throw new InputError("BAD_KEY", `a seed has ${SEED_BYTES} bytes, not ${seed.length}`);
  }
  const { publicKey, secretKey } = keyPairOf(seed);
  return { role, publicKey: toHex(publicKey), sign: (message) => signBytes(secretKey, message) };
}

/** Names a public key: the SHAKE256-256 of its bytes. */
export function keyId(publicKey: string): string {
  return startHash().update(fromHex(publicKey)).digest("hex");
}

export function requireRole(key: SigningKey, ...roles: KeyRole[]): void {
  if (roles.includes(key.role)) return;
  throw new InputError(
    "WRONG_KEY_ROLE",
    `this takes a key whose role is ${roles.join(" or ")}, but this key's role is ${key.role}`,
  );
}

/** The signature over a payload's canonical form, by a key that has one of `roles`. */
export function signatureOf(payload: object, key: SigningKey, ...roles: KeyRole[]): string {
  requireRole(key, ...roles);
  return toHex(key.sign(utf8ToBytes(canonicalJson(payload))));
}

/** The payload with its `signature_pq`. */
export function signed<T extends object>(
  payload: T,
  key: SigningKey,
  ...roles: KeyRole[]
): T & { signature_pq: string } {
  return { ...payload, signature_pq: signatureOf(payload, key, ...roles) };
}

/** Whether one of `publicKeys` signed all of an artefact but its `signature_pq`. */
export function isSignedBy(artefact: { signature_pq: string }, publicKeys: readonly string[]): boolean {
  const { signature_pq, ...payload } = artefact;
  const [message, signature] = [utf8ToBytes(canonicalJson(payload)), fromHex(signature_pq)];
  return publicKeys.some((key) => verifyBytes(fromHex(key), message, signature));
}
