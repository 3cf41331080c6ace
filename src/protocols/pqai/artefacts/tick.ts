import { z } from "zod";
import { PqaiError } from "../errors";
import { decode, tickSchema } from "./encoding";
import { isSignedBy, signatureOf, signatureSchema, type SigningKey } from "./key";

/** The Epoch Clock profile that every tick names (PQAI §1.6.1). */
export const EPOCH_PROFILE = "ordinal:439d7ab1972803dd984bf7d5f05af6d9f369cf52197440e6dda1d9a2ef59b6ebi0";

export const epochTickSchema = z.strictObject({
  t: tickSchema,
  profile_ref: z.literal(EPOCH_PROFILE),
  alg: z.literal("ML-DSA-65"),
  sig: signatureSchema,
});

/** A signed time, in Unix seconds (PQAI Annex F). */
export type EpochTick = z.infer<typeof epochTickSchema>;

/** Signs the time `t`, in Unix seconds. */
export function issueTick(key: SigningKey, t: number): EpochTick {
  const payload = { t, profile_ref: EPOCH_PROFILE, alg: "ML-DSA-65" } as const;
  return decode(epochTickSchema, { ...payload, sig: signatureOf(payload, key, "tick") }, "the tick", CODE);
}

/** Checks a tick's form and signature. Its age and order are for the reader to judge. */
export function verifyTick(given: unknown, publicKeys: readonly string[]): EpochTick {
  const tick = decode(epochTickSchema, given, "the tick", CODE);
  const { sig, ...payload } = tick;
  if (isSignedBy({ ...payload, signature_pq: sig }, publicKeys)) return tick;
  throw new PqaiError(CODE, "the tick is not signed by a trusted tick key");
}

const CODE = "E_TICK_INVALID";
