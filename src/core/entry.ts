import { isHash } from "./bytes";
import { canonicalJson, canonicalText } from "./canonical";
import { InputError } from "./errors";
import { A_COUNT, A_HASH, A_TIMESTAMP, badField, isCount } from "./field";
import { isObject, type Json, type JsonObject } from "./json-value";
import { validateRecord, type DecisionRecord } from "./record";
import { sha256Into } from "./sha256";
import { parseTimestamp } from "./timestamp";

/** The most bytes that one entry's line may take, without its newline. */
export const MAX_ENTRY_BYTES = 1024 * 1024;

const LEAF_BYTES = 42;

/** Ends a batch. `records` and `pauses` count from the start of the log. */
export interface Seal extends JsonObject {
  kind: "seal";
  timestamp: string;
  batch: number;
  previous_root: string;
  records: number;
  pauses: number;
}

/** Any other fact worth anchoring, such as `tml.key_rotation`. */
export interface LogEvent extends JsonObject {
  kind: string;
  timestamp: string;
  body: Json;
}

export type Entry = DecisionRecord | Seal | LogEvent;

export function isRecord(entry: JsonObject): entry is DecisionRecord {
  return entry.decision_state !== undefined;
}

export function isSeal(entry: JsonObject): entry is Seal {
  return !isRecord(entry) && entry.kind === "seal";
}

export function isEvent(entry: JsonObject): entry is LogEvent {
  return !isRecord(entry) && entry.kind !== "seal";
}

/** Returns `value` itself if it is a valid record, seal or event, and otherwise names the first bad field. */
export function validateEntry(value: unknown): Entry {
  if (!isObject(value)) return badField("the entry", "an object", value);
  if (value.decision_state !== undefined || value.kind === undefined) return validateRecord(value);
  if (typeof value.kind !== "string" || value.kind === "") badField("kind", "a name", value.kind);
  if (parseTimestamp(value.timestamp) === undefined) badField("timestamp", A_TIMESTAMP, value.timestamp);
  if (value.kind !== "seal") {
    return value.body === undefined ? badField("body", "a JSON value", undefined) : (value as LogEvent);
  }
  for (const field of ["batch", "records", "pauses"]) {
    if (!isCount(value[field])) badField(field, A_COUNT, value[field]);
  }
  if (!isHash(value.previous_root)) badField("previous_root", A_HASH, value.previous_root);
  return value as Seal;
}

/** Reads one line of a log, without its newline. The line must be exactly its entry's RFC 8785 form. */
export function parseEntry(line: string): Entry {
  let value: unknown;
  try {
    value = JSON.parse(line);
  } catch {
    value = undefined;
  }
  // A line that equals its own canonical form can hide no duplicate key or rounded number,
  // so the slower strict parser is needed only to name the fault.
  if (value === undefined || canonicalJson(value) !== line) {
    canonicalText(line);
    throw new InputError("NOT_CANONICAL", "the line is not in RFC 8785 form");
  }
  return validateEntry(value);
}

/**
 * The 42-byte leaf of an entry (TML §7.1). Pass `line` if its canonical form is already at hand.
 *
 * @example
 * const leafHash = hashLeaf(entryLeaf(record));
 */
export function entryLeaf(entry: Entry, line: string | Uint8Array = canonicalJson(entry)): Uint8Array {
  return writeLeaf(entry, line, new Uint8Array(LEAF_BYTES), 0);
}

const prefixedLeaf = new Uint8Array(1 + LEAF_BYTES);

/** The same as `hashLeaf(entryLeaf(entry, line))`, without the copies. It fills and gives `hash`. */
export function entryLeafHash(
  entry: Entry,
  line: string | Uint8Array,
  hash: Uint8Array = new Uint8Array(32),
): Uint8Array {
  sha256Into(writeLeaf(entry, line, prefixedLeaf, 1), hash, 0);
  return hash;
}

function writeLeaf(entry: Entry, line: string | Uint8Array, target: Uint8Array, at: number): Uint8Array {
  target[at] = 0x01;
  target[at + 1] = isRecord(entry) ? 0x00 : isSeal(entry) ? 0x01 : 0x02;
  const time = parseTimestamp(entry.timestamp) ?? 0;
  const high = Math.floor(time / 2 ** 32);
  const low = time - high * 2 ** 32;
  for (let byte = 0; byte < 4; byte++) {
    target[at + 5 - byte] = high >>> (8 * byte);
    target[at + 9 - byte] = low >>> (8 * byte);
  }
  sha256Into(line, target, at + 10);
  return target;
}
