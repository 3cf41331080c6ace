import { toHex } from "../core/bytes";
import { canonicalJson } from "../core/canonical";
import { InputError } from "../core/errors";
import { isObject, type JsonObject } from "../core/json-value";
import { sha256 } from "../core/sha256";
import type { Refusal } from "./request";

/** Top-level fields from which the controller's state is rebuilt. No request may set them. */
export const RESERVED_FIELDS = ["seed_id", "resolves", "releases", "withholds", "refusal", "idempotency"];

export const UNLOCK_EVENT = "tml.unlock";

/** Holds the idempotency mark of a complete record, which must not be altered to carry it. */
export const KEY_EVENT = "tml.idempotency";

export interface IdempotencyMark extends JsonObject {
  key_hash: string;
  request_hash: string;
}

/** The request is hashed together with the key, which is never stored, so the mark does not outlive erasure as a clue. */
export function idempotencyMark(key: string, request: JsonObject): IdempotencyMark {
  if (typeof key !== "string" || !/^[ -~]{1,255}$/.test(key)) {
    throw new InputError("BAD_IDEMPOTENCY_KEY", "an idempotency key is 1 to 255 printable ASCII characters");
  }
  return {
    key_hash: toHex(sha256(`key\n${key}`)),
    request_hash: toHex(sha256(`request\n${key}\n${canonicalJson(request)}`)),
  };
}

export function isIdempotencyMark(value: unknown): value is IdempotencyMark {
  return isObject(value) && typeof value.key_hash === "string" && typeof value.request_hash === "string";
}

/** The public part of the refusal that a record carries. */
export function refusalOf({ refusal }: JsonObject): Refusal | undefined {
  if (!isObject(refusal) || typeof refusal.code !== "string") return undefined;
  return { code: refusal.code, ...(typeof refusal.gate === "string" && { gate: refusal.gate }) };
}
