import { canonicalJson } from "../../../core/canonical";
import { TmlError, UnavailableError } from "../../../core/errors";
import type { JsonObject } from "../../../core/json-value";
import { malformed } from "../errors";
import type { KeySet } from "../keys/did";
import type { ReceiptSigner } from "../keys/signer";
import { digestOf, readObject, verifyJws } from "./jws";

const TYPE = "JEP-Consent";
const MAX_CONSENTS = 32;

/** The payload field in which each verb carries the signatures of others (JEP §4.3.2, G.4.1). */
export const CONSENT_FIELDS: Partial<Record<string, string>> = {
  D: "acceptance_signature",
  T: "consensus_signatures",
  R: "governance_signatures",
  ROTATE_KEY: "rotation_proof",
};

/** What is agreed to: all that a receipt says but its time. `based_on` ties it to one place in one chain. */
function termsOf(verb: string, payload: JsonObject): string {
  const left = ["when", "time_anchor", "time_sources", CONSENT_FIELDS[verb]];
  const terms = Object.fromEntries(Object.entries(payload).filter(([name]) => !left.includes(name)));
  return digestOf({ verb, terms });
}

export function signConsent(verb: string, payload: JsonObject, signer: ReceiptSigner): Promise<string> {
  const body = canonicalJson({ consents_to: termsOf(verb, payload) });
  return signer.sign({ typ: TYPE, jep_aid: signer.id }, Buffer.from(body));
}

/** Who signed these very terms. The draft gives such signatures no format, so others are counted, not refused. */
export async function readConsents(
  verb: string,
  payload: JsonObject,
  keys?: KeySet,
): Promise<{ cosigners: string[]; strayConsents: number }> {
  const field = CONSENT_FIELDS[verb];
  const consents = [(field && payload[field]) ?? []].flat();
  if (consents.length === 0) return { cosigners: [], strayConsents: 0 };
  if (consents.length > MAX_CONSENTS) malformed(`${field}: more than ${MAX_CONSENTS} signatures`);
  const terms = termsOf(verb, payload);
  const signerOf = async (consent: unknown): Promise<string[]> => {
    try {
      if (typeof consent !== "string") return [];
      const signed = await verifyJws(consent, TYPE, keys);
      return readObject(signed.payload, "consent").consents_to === terms ? [signed.who] : [];
    } catch (error) {
      if (error instanceof TmlError && !(error instanceof UnavailableError)) return [];
      throw error;
    }
  };
  const signers = (await Promise.all(consents.map(signerOf))).flat();
  return { cosigners: [...new Set(signers)], strayConsents: consents.length - signers.length };
}
