import { z } from "zod";
import { quote, type JsonObject } from "../../../core/json-value";
import { conform } from "../../../core/schema";
import { MALFORMED, malformed } from "../errors";
import type { KeySet } from "../keys/did";
import type { AuditKey } from "../keys/signer";
import { readConsents } from "./consent";
import { decryptPayload, isEncrypted } from "./encryption";
import { digestOf, readObject, verifyJws, type Signed } from "./jws";

export const RECEIPT_TYPE = "JEP-Receipt";

const VERBS = ["J", "D", "T", "V", "R", "REFUSE", "ROTATE_KEY"] as const;

/** Judge, Delegate, Terminate and Verify; and the extensions Resolve, Refuse and key evolution. */
export type Verb = (typeof VERBS)[number];

/** A receipt whose signature is good. `header` and `payload` keep every field, known or not. */
export interface Receipt {
  jws: string;
  header: JsonObject;
  /** Decrypted, if it was encrypted. */
  payload: JsonObject;
  encrypted: boolean;
  /** What the next receipt's `based_on` holds. */
  hash: string;
  /** The nonce, `jep_rid`, in lower case. */
  id: string;
  verb: Verb;
  who: string;
  /** In seconds since 1970. */
  when: number;
  what: string;
  basedOn: string | null;
  /** Who else signed its terms. */
  cosigners: string[];
  /** How many of the signatures that it carries are not good for its terms. */
  strayConsents: number;
}

export interface ReadOptions {
  /** For actors that are neither a `did:key` nor a `did:pkh`. */
  keys?: KeySet;
  /** For encrypted payloads. */
  auditKeys?: readonly AuditKey[];
}

export const seconds = z.number().min(0).max(8e12);

const headerSchema = z.object({
  jep_v: z.string().regex(/^1\.\d+$/, 'expected a version such as "1.0"; no other major version is known'),
  jep_op: z.enum(VERBS),
  jep_rid: z.guid("expected a UUID"),
});

const payloadSchema = z.object({ when: seconds, what: z.string().min(1), based_on: z.string().nullable() });

/**
 * Checks one receipt's signature and fields, but not its place in a chain.
 *
 * @example
 * const { who, what, hash } = await readReceipt(jws);
 */
export async function readReceipt(jws: string, options: ReadOptions = {}): Promise<Receipt> {
  return receiptOf(jws, await verifyJws(jws, RECEIPT_TYPE, options.keys), options);
}

/** Checks the fields of a receipt whose signature is known to be good. */
export async function receiptOf(jws: string, signed: Signed, options: ReadOptions): Promise<Receipt> {
  const { header, who, payload: bytes } = signed;
  const { jep_op: verb, jep_rid } = conform(headerSchema, header, "the header", MALFORMED);
  const encrypted = isEncrypted(bytes);
  const payload = readObject(encrypted ? await decryptPayload(bytes, options.auditKeys) : bytes, "payload");
  // §3.7 lets `when` be in either tier.
  const core = conform(payloadSchema, { when: header.when, ...payload }, "the payload", MALFORMED);
  for (const [name, stated] of Object.entries({
    verb,
    who: header.jep_aid,
    nonce: jep_rid,
    when: header.when,
  })) {
    if (stated !== undefined && payload[name] !== undefined && payload[name] !== stated) {
      malformed(`${name} is ${quote(stated)} in the header, but ${quote(payload[name])} in the payload`);
    }
  }
  return {
    jws,
    header,
    payload,
    encrypted,
    hash: digestOf({ header, payload }),
    id: jep_rid.toLowerCase(),
    verb,
    who,
    when: core.when,
    what: core.what,
    basedOn: core.based_on,
    ...(await readConsents(verb, payload, options.keys)),
  };
}

/** The part of a receipt that a reader of one tier may see (JEP §3.6). It is a view, and cannot be verified. */
export function disclose({ header, payload }: Receipt, tier: 1 | 2 | 3): JsonObject {
  if (tier === 1) return { header };
  return { header, payload: tier === 3 ? payload : { ...payload, what: undefined, refusal: undefined } };
}

export function signersOf({ who, cosigners }: Receipt): string[] {
  return [...new Set([who, ...cosigners])];
}
