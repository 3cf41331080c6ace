import { InputError } from "./errors";
import { quote } from "./json-value";

export const A_HASH = "a SHA-256 hash as 64 lower-case hex digits";
export const A_TIMESTAMP = "a UTC time such as 2026-01-31T09:30:00.000Z";
export const A_COUNT = "a whole number from 0 to 2^53 - 1";

export function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

/** Refuses one field of an entry, saying what was expected and what came. */
export function badField(field: string, expected: string, found: unknown): never {
  throw new InputError("BAD_FIELD", `${field}: expected ${expected}, found ${quote(found)}`);
}
