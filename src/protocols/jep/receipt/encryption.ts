import { compactDecrypt, CompactEncrypt, importJWK } from "jose";
import { InputError, UnavailableError } from "../../../core/errors";
import { quote } from "../../../core/json-value";
import { resolveKey, toJwk } from "../keys/did";
import type { AuditKey } from "../keys/signer";

const ALGORITHM = "ECDH-ES+A256KW";
const COMPACT_JWE = /^[\w-]+(\.[\w-]*){4}$/;

/** Hides Tiers 2 and 3 from all but the holder of one X25519 `did:key` (JEP §4.4.2). */
export async function encryptPayload(payload: Uint8Array, recipient: string): Promise<Buffer> {
  const key = recipient.startsWith("did:key:z6LS") ? resolveKey(recipient) : undefined;
  if (key?.type !== "X25519") {
    throw new InputError("WRONG_KEY", `expected the did:key of an X25519 key, found ${quote(recipient)}`);
  }
  const jwe = new CompactEncrypt(payload).setProtectedHeader({
    alg: ALGORITHM,
    enc: "A256GCM",
    kid: recipient,
  });
  return Buffer.from(await jwe.encrypt(await importJWK(toJwk(key), ALGORITHM)));
}

export function isEncrypted(payload: Buffer): boolean {
  return COMPACT_JWE.test(payload.toString("latin1"));
}

export async function decryptPayload(payload: Buffer, keys: readonly AuditKey[] = []): Promise<Uint8Array> {
  const options = { keyManagementAlgorithms: [ALGORITHM, "ECDH-ES"] };
  for (const { privateKey } of keys) {
    const opened = await compactDecrypt(payload, privateKey, options).catch(() => undefined);
    if (opened) return opened.plaintext;
  }
  throw new UnavailableError(
    "PAYLOAD_ENCRYPTED",
    "the signature is good, but the payload is encrypted and no given key opens it (--decrypt)",
  );
}
