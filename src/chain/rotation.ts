/** The Key Rotation entry of TML §11.3, which links a log's signing key to the one before it. */
import { hashTypedData } from "viem";
import { z } from "zod";
import type { Check } from "../core/check";
import type { Hex } from "../core/checkpoint";
import { InputError } from "../core/errors";
import { conform } from "../core/schema";
import { parseTimestamp } from "../core/timestamp";
import { refuseNewer } from "../core/version";
import { REVOCATION_REASONS } from "./enums";
import { recoverSigner } from "./signature";
import type { Signer } from "./signer";
import { addressSchema, bytes32Schema, bytesSchema } from "./values";

export const KEY_ROTATION = "tml.key_rotation";

const time = z.string().refine((text) => parseTimestamp(text) !== undefined, "expected a UTC time");

/** Strict, since a field that the signatures do not cover must not seem to be signed. */
export const keyRotationSchema = z.strictObject({
  version: z.literal(1),
  log_id: bytes32Schema,
  old_key: addressSchema,
  new_key: addressSchema,
  reason: z.enum(REVOCATION_REASONS),
  rotated_at: time,
  compromised_at: time.optional(),
  new_signature: bytesSchema,
  old_signature: bytesSchema.optional(),
});

/** The body of a `tml.key_rotation` entry. `old_signature` is absent if the old key was no longer held. */
export type KeyRotation = z.infer<typeof keyRotationSchema>;

type Statement = Omit<KeyRotation, "version" | "new_signature" | "old_signature">;

const TYPES = {
  KeyRotation: [
    { name: "logId", type: "bytes32" },
    { name: "oldKey", type: "address" },
    { name: "newKey", type: "address" },
    { name: "reason", type: "string" },
    { name: "rotatedAt", type: "string" },
    { name: "compromisedAt", type: "string" },
  ],
} as const;

/** The domain names no chain, as one entry serves all of a ledger's chains. No contract accepts it. */
function digestOf(statement: Statement): Hex {
  return hashTypedData({
    domain: { name: "TMLKeyRotation", version: "1" },
    types: TYPES,
    primaryType: "KeyRotation",
    message: {
      logId: statement.log_id,
      oldKey: statement.old_key,
      newKey: statement.new_key,
      reason: statement.reason,
      rotatedAt: statement.rotated_at,
      compromisedAt: statement.compromised_at ?? "",
    },
  });
}

/** Signs a rotation with the new key and, if it is given, the old one. */
export async function signRotation(
  statement: Statement,
  newKey: Signer,
  oldKey?: Signer,
): Promise<KeyRotation> {
  const digest = digestOf(statement);
  return {
    version: 1,
    ...statement,
    new_signature: await newKey.signHash(digest),
    ...(oldKey && { old_signature: await oldKey.signHash(digest) }),
  };
}

/**
 * Checks the shape and the signatures of a `tml.key_rotation` entry's body, offline. That the owner appointed
 * `new_key` is for the chain to say: compare it with `AnchorClient.signers(log_id)`.
 *
 * @example
 * const { status, rotation } = await checkRotation(entry.body);
 */
export async function checkRotation(body: unknown): Promise<Check & { rotation?: KeyRotation }> {
  const name = "key rotation";
  let rotation: KeyRotation;
  try {
    refuseNewer(body, 1, "the entry");
    rotation = conform(keyRotationSchema, body, "the entry");
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { name, status: error.code === "NEWER_VERSION" ? "unchecked" : "invalid", reason: error.message };
  }
  const { old_key, new_key, old_signature, new_signature } = rotation;
  const hash = digestOf(rotation);
  if (old_key === new_key) return { name, status: "invalid", reason: `the key ${old_key} replaces itself` };
  if ((await recoverSigner(hash, new_signature)) !== new_key) {
    return { name, status: "invalid", reason: `new_signature is not that of the new key ${new_key}` };
  }
  if (old_signature !== undefined && (await recoverSigner(hash, old_signature)) !== old_key) {
    return { name, status: "invalid", reason: `old_signature is not that of the old key ${old_key}` };
  }
  const signers = old_signature === undefined ? "the new key only" : "both keys";
  return {
    name,
    status: "verified",
    reason: `${new_key} replaces ${old_key}, signed by ${signers}`,
    rotation,
  };
}
