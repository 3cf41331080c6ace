import { z } from "zod";
import { nameSchema } from "./encoding";
import { publicKeySchema } from "./key";

/** The public keys, in hex, that are believed for each role. Keep a retired key: old entries need it. */
export interface Trust {
  tick: string[];
  attestation: string[];
  ledger: string[];
  governance: string[];
  /** Who may give consent, by `subject_id`. */
  subjects?: Record<string, string>;
}

const keys = z.array(publicKeySchema).min(1).max(32);

export const subjectsSchema = z.record(nameSchema, publicKeySchema);

export const trustSchema = z
  .object({
    tick: keys,
    attestation: keys,
    ledger: keys,
    governance: keys,
    subjects: subjectsSchema.optional(),
  })
  .refine((trust) => {
    const all = trustedKeys(trust);
    return new Set(all).size === all.length;
  }, "a key is listed twice; each key has one role");

/** Every key that has a role. */
export function trustedKeys({ tick, attestation, ledger, governance, subjects = {} }: Trust): string[] {
  return [...tick, ...attestation, ...ledger, ...governance, ...new Set(Object.values(subjects))];
}
