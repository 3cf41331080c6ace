import canonicalize from "canonicalize";
import { CanonicalWriter } from "./canonical-writer";
import { parseJson } from "./json";

const SPARE_BYTES = 65_536;
const decoder = new TextDecoder();
let spare: CanonicalWriter | undefined;

/**
 * The RFC 8785 form of a JSON text, which is parsed strictly.
 *
 * @example
 * canonicalText('{ "b": 1.0, "a": "é" }'); // '{"a":"é","b":1}'
 */
export function canonicalText(text: string): string {
  return canonicalize(parseJson(text)) as string;
}

/**
 * The RFC 8785 form of a value. One pass both writes the value and refuses
 * what JSON cannot hold (NaN, bigint, Date, lone surrogates, cycles), which `canonicalize` would alter.
 * Members that are `undefined` are left out.
 *
 * @example
 * canonicalJson({ b: 1, a: [true] }); // '{"a":[true],"b":1}'
 */
export function canonicalJson(value: unknown): string {
  return withCanonical(value, (bytes) => decoder.decode(bytes));
}

/** Lends the bytes of `canonicalJson(value)` to `use`. */
export function withCanonical<T>(value: unknown, use: (bytes: Uint8Array) => T): T {
  // A getter in `value` may call this function again, so the shared writer is taken while in use.
  const writer = spare ?? new CanonicalWriter();
  spare = undefined;
  writer.length = 0;
  writer.write(value);
  const result = use(writer.bytes.subarray(0, writer.length));
  if (writer.bytes.length <= SPARE_BYTES) spare = writer;
  return result;
}
