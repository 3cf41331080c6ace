import canonicalize from "canonicalize";
import { InputError } from "./errors";
import { parseJson } from "./json";
import { fieldName, MAX_DEPTH, quote } from "./json-value";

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
 * The RFC 8785 form of a value. This is the ledger's hot path: one pass both writes the value and refuses
 * what JSON cannot hold (NaN, bigint, Date, lone surrogates, cycles), which `canonicalize` would alter.
 * Members that are `undefined` are left out.
 *
 * @example
 * canonicalJson({ b: 1, a: [true] }); // '{"a":[true],"b":1}'
 */
export function canonicalJson(value: unknown): string {
  return write(value, []);
}

type Path = (string | number)[];

// oxlint-disable-next-line no-control-regex -- control characters are what JSON escapes
const NEEDS_CARE = /["\\\u0000-\u001f\ud800-\udfff]/;

function write(value: unknown, path: Path): string {
  if (typeof value === "string") return writeString(value, path);
  if (typeof value === "boolean" || value === null || Number.isFinite(value)) return JSON.stringify(value);
  if (typeof value !== "object") return refuse("JSON_VALUE", path, `JSON cannot hold ${quote(value)}`);
  if (path.length >= MAX_DEPTH)
    refuse("JSON_DEPTH", path.slice(0, 3), `nested more than ${MAX_DEPTH} levels deep`);
  return Array.isArray(value) ? writeArray(value, path) : writeObject(value as Record<string, unknown>, path);
}

function writeString(value: string, path: Path): string {
  if (!NEEDS_CARE.test(value)) return `"${value}"`;
  if (!value.isWellFormed()) refuse("JSON_SURROGATE", path, "the string holds a lone surrogate");
  return JSON.stringify(value);
}

function writeArray(array: unknown[], path: Path): string {
  let text = "";
  for (let index = 0; index < array.length; index++) {
    path.push(index);
    text += (index > 0 ? "," : "") + write(array[index], path);
    path.pop();
  }
  return `[${text}]`;
}

function writeObject(object: Record<string, unknown>, path: Path): string {
  const prototype: unknown = Object.getPrototypeOf(object);
  // Objects from another realm, such as a test sandbox, have their own Object.prototype.
  if (prototype !== Object.prototype && prototype !== null && Object.getPrototypeOf(prototype) !== null) {
    refuse("JSON_VALUE", path, "JSON holds only plain objects; convert a Date, Map or class instance first");
  }
  let text = "";
  for (const key of Object.keys(object).sort()) {
    const member = object[key];
    if (member === undefined) continue;
    path.push(key);
    text += `${text === "" ? "" : ","}${writeString(key, path)}:${write(member, path)}`;
    path.pop();
  }
  return `{${text}}`;
}

function refuse(code: string, path: Path, cause: string): never {
  throw new InputError(code, `${fieldName(path)}: ${cause}`);
}
