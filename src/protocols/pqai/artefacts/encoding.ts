import { createHash, type Hash } from "node:crypto";
import { z, type ZodType } from "zod";
import { canonicalJson, canonicalText } from "../../../core/canonical";
import { messageOf } from "../../../core/errors";
import { isObject, type JsonObject } from "../../../core/json-value";
import { conform } from "../../../core/schema";
import { PqaiError, type ErrorCode } from "../errors";

/** The longest artefact that is read as text. An export of a long provenance chain is the largest. */
export const MAX_ARTEFACT_BYTES = 64 * 1024 * 1024;

export function hexSchema(bytes: number): z.ZodString {
  const message = `expected ${2 * bytes} lower-case hex digits`;
  return z
    .string()
    .length(2 * bytes, { error: message, abort: true })
    .regex(/^[0-9a-f]*$/, message);
}

export const hashSchema = hexSchema(32);
export const tickSchema = z.int().nonnegative();
export const nameSchema = z.string().min(1).max(256);
export const objectSchema = z.custom<JsonObject>(isObject, "expected an object");

/** A running SHAKE256-256. */
export function startHash(): Hash {
  return createHash("shake256", { outputLength: 32 });
}

/**
 * SHAKE256-256 of a value's RFC 8785 form, in lower-case hex (PQAI §1.11).
 *
 * @example
 * const profileHash = hashOf(profile);
 */
export function hashOf(value: unknown): string {
  return startHash().update(canonicalJson(value)).digest("hex");
}

/**
 * Reads an artefact, given as a value or as the text that carried it. Text must be canonical (PQAI §9.3);
 * a wrong shape fails with `code`.
 */
export function decode<T>(schema: ZodType<T>, given: unknown, what: string, code: ErrorCode): T {
  const value = typeof given === "string" ? parseCanonical(given, what) : given;
  try {
    const artefact = conform(schema, value, what);
    canonicalJson(artefact);
    return artefact;
  } catch (cause) {
    throw new PqaiError(code, messageOf(cause), { cause });
  }
}

function parseCanonical(text: string, what: string): unknown {
  let problem = "not in RFC 8785 form, which PQAI requires; if it was reformatted, tml canon undoes that";
  try {
    if (text.length > MAX_ARTEFACT_BYTES) problem = `longer than ${MAX_ARTEFACT_BYTES} bytes`;
    else if (canonicalText(text) === text) return JSON.parse(text);
  } catch (error) {
    problem = messageOf(error);
  }
  throw new PqaiError("E_TRANSPORT_INVALID", `${what}: ${problem}`);
}
