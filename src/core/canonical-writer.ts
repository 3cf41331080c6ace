import { InputError } from "./errors";
import { fieldName, MAX_DEPTH, quote } from "./json-value";

/** One key of a shape, and what was last written for it. */
interface Member {
  key: string;
  /** The key as written, with its colon. Kept only once the key has come twice. */
  label: Uint8Array | undefined;
  seen: boolean;
  /** The last short string under this key. */
  text: string | undefined;
  /** The label and `text` as written. Kept only once that text has come twice in a row. */
  whole: Uint8Array | undefined;
}

/** An object's keys as it lists them, and its members in RFC 8785 order. */
interface Shape {
  keys: string[];
  members: Member[];
}

const MOST_SHAPES = 48;
const MOST_KEYS = 64;
const LONGEST_KEPT_TEXT = 128;
const encoder = new TextEncoder();

/**
 * Writes the RFC 8785 form of values straight into bytes. This is the ledger's hot path: it builds no
 * strings, sorts a set of keys once and copies a member that has not changed, since records repeat a few
 * shapes and most of their values.
 */
export class CanonicalWriter {
  bytes = new Uint8Array(4096);
  /** How many of `bytes` are written. Set it back to drop what follows. */
  length = 0;
  readonly #path: (string | number)[] = [];
  readonly #shapes: Shape[] = [];

  /** Appends one value. If it is refused, nothing is appended. */
  write(value: unknown): void {
    const { length } = this;
    try {
      this.value(value, 0);
    } catch (error) {
      this.length = length;
      throw error;
    }
  }

  byte(code: number): void {
    this.reserve(1);
    this.bytes[this.length++] = code;
  }

  private value(value: unknown, depth: number): void {
    if (typeof value === "string") return this.string(value, depth);
    if (typeof value === "boolean" || value === null || Number.isFinite(value)) {
      return this.ascii(String(value as boolean | null | number));
    }
    if (typeof value !== "object")
      return this.refuse("JSON_VALUE", depth, `JSON cannot hold ${quote(value)}`);
    if (depth >= MAX_DEPTH) this.refuse("JSON_DEPTH", 3, `nested more than ${MAX_DEPTH} levels deep`);
    return Array.isArray(value)
      ? this.array(value, depth)
      : this.object(value as Record<string, unknown>, depth);
  }

  private string(text: string, depth: number): void {
    const count = text.length;
    this.reserve(count + 2);
    const { bytes, length: start } = this;
    bytes[start] = 0x22;
    for (let index = 0; index < count; index++) {
      const code = text.charCodeAt(index);
      if (code < 0x20 || code > 0x7f || code === 0x22 || code === 0x5c)
        return this.escapedString(text, depth);
      bytes[start + 1 + index] = code;
    }
    bytes[start + 1 + count] = 0x22;
    this.length = start + count + 2;
  }

  private escapedString(text: string, depth: number): void {
    if (!text.isWellFormed()) this.refuse("JSON_SURROGATE", depth, "the string holds a lone surrogate");
    const json = JSON.stringify(text);
    this.reserve(3 * json.length);
    this.length += encoder.encodeInto(json, this.bytes.subarray(this.length)).written;
  }

  private ascii(text: string): void {
    this.reserve(text.length);
    for (let index = 0; index < text.length; index++) this.bytes[this.length++] = text.charCodeAt(index);
  }

  private array(array: unknown[], depth: number): void {
    this.byte(0x5b);
    for (let index = 0; index < array.length; index++) {
      if (index > 0) this.byte(0x2c);
      this.#path[depth] = index;
      this.value(array[index], depth + 1);
    }
    this.byte(0x5d);
  }

  private object(object: Record<string, unknown>, depth: number): void {
    const prototype: unknown = Object.getPrototypeOf(object);
    // Objects from another realm, such as a test sandbox, have their own Object.prototype.
    if (prototype !== Object.prototype && prototype !== null && Object.getPrototypeOf(prototype) !== null) {
      this.refuse(
        "JSON_VALUE",
        depth,
        "JSON holds only plain objects; convert a Date, Map or class instance first",
      );
    }
    this.byte(0x7b);
    const start = this.length;
    for (const member of this.shapeOf(Object.keys(object)).members) {
      const value = object[member.key];
      if (value === undefined) continue;
      if (this.length > start) this.byte(0x2c);
      const repeated = value === member.text;
      if (repeated && member.whole) {
        this.copy(member.whole);
        continue;
      }
      const from = this.length;
      this.#path[depth] = member.key;
      this.label(member, depth + 1);
      this.value(value, depth + 1);
      member.text = typeof value === "string" && value.length <= LONGEST_KEPT_TEXT ? value : undefined;
      member.whole = repeated ? this.bytes.slice(from, this.length) : undefined;
    }
    this.byte(0x7d);
  }

  private label(member: Member, depth: number): void {
    if (member.label) return this.copy(member.label);
    const from = this.length;
    this.string(member.key, depth);
    this.byte(0x3a);
    if (member.seen) member.label = this.bytes.slice(from, this.length);
    member.seen = true;
  }

  private shapeOf(keys: string[]): Shape {
    for (const shape of this.#shapes) if (sameKeys(shape.keys, keys)) return shape;
    const members = keys
      .toSorted()
      .map((key) => ({ key, label: undefined, seen: false, text: undefined, whole: undefined }));
    const shape = { keys, members };
    if (keys.length <= MOST_KEYS && this.#shapes.unshift(shape) > MOST_SHAPES) this.#shapes.pop();
    return shape;
  }

  private copy(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.bytes.set(bytes, this.length);
    this.length += bytes.length;
  }

  private reserve(count: number): void {
    if (this.length + count <= this.bytes.length) return;
    const bytes = new Uint8Array(2 * (this.length + count));
    bytes.set(this.bytes.subarray(0, this.length));
    this.bytes = bytes;
  }

  private refuse(code: string, depth: number, cause: string): never {
    throw new InputError(code, `${fieldName(this.#path.slice(0, depth))}: ${cause}`);
  }
}

function sameKeys(a: string[], b: string[]): boolean {
  if (a.length !== b.length) return false;
  for (let index = 0; index < a.length; index++) if (a[index] !== b[index]) return false;
  return true;
}
