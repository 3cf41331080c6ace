import { z } from "zod";
import { PqaiError } from "../errors";
import { decode, objectSchema, tickSchema } from "./encoding";
import { isSignedBy, signatureSchema } from "./key";

export const EVENTS = [
  // §10.2
  "alignment_validated",
  "alignment_expired",
  "drift_warning",
  "drift_critical",
  "model_profile_rotated",
  "fingerprint_updated",
  "safe_prompt_used",
  "runtime_drift_detected",
  // §8.4, Annex C.2
  "alignment_locked",
  "safe_prompt_rejected",
  // Annexes J.10, K.4 and M.4
  "provenance_updated",
  "delegation_created",
  "delegation_used",
  "delegation_expired",
  "model_secret_rotated",
  // Ours, for the key separation of Annex L.4
  "deployment_key_certified",
] as const;

export type EventName = (typeof EVENTS)[number];

const entrySchema = z.strictObject({
  event: z.enum(EVENTS),
  tick: tickSchema,
  payload: objectSchema,
  signature_pq: signatureSchema,
});

/** PQAI §10.1. It is the `body` of a ledger event whose kind is `pqai.` and the event's name. */
export type LedgerEntry = z.infer<typeof entrySchema>;

export function kindOf(event: EventName): string {
  return `pqai.${event}`;
}

function parseLedgerEntry(given: unknown): LedgerEntry {
  return decode(entrySchema, given, "the entry", "E_PROFILE_INVALID");
}

/** Checks an entry's form and signature (PQAI Appendix 4). */
export function verifyLedgerEntry(given: unknown, publicKeys: readonly string[]): LedgerEntry {
  const entry = parseLedgerEntry(given);
  if (isSignedBy(entry, publicKeys)) return entry;
  throw new PqaiError("E_PROFILE_INVALID", "the entry is not signed by a trusted ledger key");
}
