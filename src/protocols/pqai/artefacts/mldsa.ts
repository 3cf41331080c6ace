import { ml_dsa65 } from "@noble/post-quantum/ml-dsa.js";

export const SEED_BYTES = 32;
export const PUBLIC_KEY_BYTES = 1_952;
export const SIGNATURE_BYTES = 3_309;

/** The ML-DSA-65 key pair of a 32-byte seed (FIPS 204 §6.1). */
export function keyPairOf(seed: Uint8Array): { publicKey: Uint8Array; secretKey: Uint8Array } {
  return ml_dsa65.keygen(seed);
}

/** A pure, hedged signature with the empty context. */
export function signBytes(secretKey: Uint8Array, message: Uint8Array): Uint8Array {
  return ml_dsa65.sign(message, secretKey);
}

/** Whether a pure signature holds. A malformed key or signature is simply false. */
export function verifyBytes(
  publicKey: Uint8Array,
  message: Uint8Array,
  signature: Uint8Array,
  context?: Uint8Array,
): boolean {
  try {
    return ml_dsa65.verify(signature, message, publicKey, { context });
  } catch {
    return false;
  }
}
