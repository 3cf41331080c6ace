import { createCipheriv, createDecipheriv, randomFillSync } from "node:crypto";
import { withCanonical } from "../../core/canonical";
import { RejectedError } from "../../core/errors";
import { quote, type Json, type JsonObject } from "../../core/json-value";
import {
  isEncrypted,
  isUrgent,
  type DecisionContext,
  type DecisionRecord,
  type EncryptedContext,
} from "../../core/record";
import type { KeyStore } from "./key-store";

/** A JSON value under AES-256-GCM. `nonce` and `ciphertext`, which ends with the tag, are in base64. */
export type Envelope = EncryptedContext["encrypted"];

export interface PrivacyKey {
  id: string;
  secret: Uint8Array;
}

/** `erased` means that the key was destroyed; `no-key`, that this store never held it, as after a restore. */
export type Decrypted<T> = { status: "readable"; value: T } | { status: "erased" | "no-key"; keyId: string };

const ALGORITHM = "A256GCM";
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

// One call to the random generator costs as much as encrypting a record, so nonces are drawn in bulk.
const nonces = Buffer.alloc(256 * NONCE_BYTES);
let used = nonces.length;

function nextNonce(): Buffer {
  if (used === nonces.length) {
    randomFillSync(nonces);
    used = 0;
  }
  return nonces.subarray(used, (used += NONCE_BYTES));
}

/** `binding` is authenticated but not stored: decrypting needs the same text. */
export function encrypt(key: PrivacyKey, plaintext: Uint8Array, binding: Uint8Array): Envelope {
  const nonce = nextNonce();
  const cipher = createCipheriv("aes-256-gcm", key.secret, nonce).setAAD(binding);
  const ciphertext = Buffer.concat([cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]);
  return {
    version: 1,
    alg: ALGORITHM,
    key_id: key.id,
    nonce: nonce.toString("base64"),
    ciphertext: ciphertext.toString("base64"),
  };
}

export async function decrypt(
  keys: KeyStore,
  envelope: Envelope,
  binding: Uint8Array,
): Promise<Decrypted<Json>> {
  const { version, alg, key_id: keyId } = envelope;
  const secret = await keys.get(keyId);
  if (secret === undefined || secret === "destroyed") return { status: secret ? "erased" : "no-key", keyId };
  if (version !== 1 || alg !== ALGORITHM) {
    throw new RejectedError("BAD_CIPHERTEXT", `cannot decrypt version ${quote(version)} of ${quote(alg)}`);
  }
  try {
    const bytes = Buffer.from(envelope.ciphertext, "base64");
    const nonce = Buffer.from(envelope.nonce, "base64");
    const cipher = createDecipheriv("aes-256-gcm", secret, nonce, { authTagLength: TAG_BYTES });
    cipher.setAAD(binding).setAuthTag(bytes.subarray(-TAG_BYTES));
    const plaintext = Buffer.concat([cipher.update(bytes.subarray(0, -TAG_BYTES)), cipher.final()]);
    return { status: "readable", value: JSON.parse(plaintext.toString()) as Json };
  } catch (cause) {
    throw new RejectedError("BAD_CIPHERTEXT", "the ciphertext was changed, or belongs to another entry", {
      cause,
    });
  }
}

/** Encrypts a valid record's context, bound to every other field of the record. */
export function encryptContext(record: DecisionRecord, key: () => PrivacyKey): EncryptedContext {
  const urgent = isUrgent(record) || undefined;
  // Written inside its field, so that depth and error messages count from the record.
  const plaintext = canonicalBytes({ context: record.context }).subarray('{"context":'.length, -1);
  const binding = recordBinding(record, urgent);
  const encrypted = encrypt(key(), plaintext, binding);
  return urgent ? { encrypted, urgent } : { encrypted };
}

export async function decryptContext(
  keys: KeyStore,
  record: DecisionRecord,
): Promise<Decrypted<DecisionContext | undefined>> {
  const { context } = record;
  if (!isEncrypted(context)) return { status: "readable", value: context };
  return (await decrypt(
    keys,
    context.encrypted,
    recordBinding(record, context.urgent),
  )) as Decrypted<JsonObject>;
}

/** The binding of any other payload. It can never equal a record's, which is an object. */
export function payloadBinding(label: Json): Uint8Array {
  return canonicalBytes([label]);
}

function recordBinding(record: DecisionRecord, urgent: true | undefined): Uint8Array {
  return canonicalBytes({ ...record, context: { urgent } });
}

export function canonicalBytes(value: unknown): Uint8Array {
  return withCanonical(value, (bytes) => Buffer.from(bytes));
}
