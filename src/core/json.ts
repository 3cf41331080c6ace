import { InputError } from "./errors";
import { fieldName, MAX_DEPTH, quote, type Json, type JsonObject } from "./json-value";

export interface ParseOptions {
  /** The number of the text's first line in its file, for error messages. Default 1. */
  firstLine?: number;
  /** Default 64. An envelope around a record needs a few levels more. */
  maxDepth?: number;
}

/**
 * Parses JSON, refusing what `JSON.parse` would silently change: duplicate keys, lone surrogates,
 * numbers out of range, and integers whose digits the canonical form would not keep.
 *
 * @example
 * parseJson('{"id": 9007199254740993}'); // InputError: line 1, column 8, in id: the integer ...
 */
export function parseJson(text: string, options: ParseOptions = {}): Json {
  return new Parser(text, options).document();
}

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const INTEGER = /^(-?\d+)(?:\.0+)?$/;
const ESCAPE = /\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4})/y;
const LITERALS = [true, false, null] as const;

class Parser {
  private offset = 0;
  private readonly path: (string | number)[] = [];

  constructor(
    private readonly text: string,
    private readonly options: ParseOptions,
  ) {}

  document(): Json {
    const value = this.value();
    if (this.peek() !== undefined) this.expected("the end of the text");
    return value;
  }

  private value(): Json {
    const next = this.peek();
    if (next === '"') return this.string();
    if (next === "{") return this.object();
    if (next === "[") return this.array();
    if (next === "-" || (next !== undefined && next >= "0" && next <= "9")) return this.number();
    const literal = LITERALS.find((word) => this.text.startsWith(String(word), this.offset));
    if (literal === undefined) return this.expected("a value");
    this.offset += String(literal).length;
    return literal;
  }

  private object(): JsonObject {
    const object: JsonObject = {};
    this.descend();
    if (this.take("}")) return object;
    do {
      if (this.peek() !== '"') this.expected("a key in double quotes");
      const start = this.offset;
      const key = this.string();
      if (Object.hasOwn(object, key)) this.fail("JSON_DUPLICATE_KEY", `duplicate key ${quote(key)}`, start);
      if (!this.take(":")) this.expected('":"');
      this.path.push(key);
      const value = this.value();
      this.path.pop();
      // Assigning to `__proto__` would drop the member and change the object's prototype.
      if (key !== "__proto__") object[key] = value;
      else
        Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
    } while (this.take(","));
    if (!this.take("}")) this.expected('"," or "}"');
    return object;
  }

  private array(): Json[] {
    const array: Json[] = [];
    this.descend();
    if (this.take("]")) return array;
    do {
      this.path.push(array.length);
      array.push(this.value());
      this.path.pop();
    } while (this.take(","));
    if (!this.take("]")) this.expected('"," or "]"');
    return array;
  }

  private string(): string {
    const start = this.offset++;
    let escaped = false;
    for (let code; (code = this.text.charCodeAt(this.offset)) !== 0x22;) {
      if (code === 0x5c) {
        ESCAPE.lastIndex = this.offset;
        if (!ESCAPE.test(this.text)) this.fail("JSON_SYNTAX", "a backslash starts no valid escape");
        this.offset = ESCAPE.lastIndex;
        escaped = true;
      } else if (code >= 0x20) this.offset++;
      else this.expected("a closing quote or an escaped character");
    }
    const end = this.offset++;
    const value = escaped
      ? (JSON.parse(this.text.slice(start, end + 1)) as string)
      : this.text.slice(start + 1, end);
    if (!value.isWellFormed()) this.fail("JSON_SURROGATE", "the string holds a lone surrogate", start);
    return value;
  }

  private number(): number {
    NUMBER.lastIndex = this.offset;
    const literal = NUMBER.exec(this.text)?.[0] ?? this.expected("a number");
    const value = Number(literal);
    if (!Number.isFinite(value)) this.fail("JSON_NUMBER", `the number ${quote(literal)} is out of range`);
    const digits = Math.abs(value) > Number.MAX_SAFE_INTEGER ? INTEGER.exec(literal)?.[1] : undefined;
    if (digits !== undefined && digits !== String(value)) {
      this.fail("JSON_NUMBER", `the integer ${quote(literal)} would become ${value}; write it as a string`);
    }
    this.offset += literal.length;
    return value;
  }

  private descend(): void {
    const limit = this.options.maxDepth ?? MAX_DEPTH;
    if (this.path.length >= limit) {
      this.path.length = Math.min(3, limit);
      this.fail("JSON_DEPTH", `nested more than ${limit} levels deep`);
    }
    this.offset++;
  }

  /** Skips white space, and gives the next character. */
  private peek(): string | undefined {
    let next = this.text[this.offset];
    while (next === " " || next === "\n" || next === "\r" || next === "\t") next = this.text[++this.offset];
    return next;
  }

  private take(character: string): boolean {
    if (this.peek() !== character) return false;
    this.offset++;
    return true;
  }

  private expected(what: string): never {
    const found = this.text.codePointAt(this.offset);
    if (found === undefined) return this.fail("JSON_SYNTAX", `expected ${what}, but the text ends`);
    const name =
      found > 0x20 && found < 0x7f
        ? quote(String.fromCodePoint(found))
        : `U+${found.toString(16).toUpperCase().padStart(4, "0")}`;
    return this.fail("JSON_SYNTAX", `expected ${what}, found ${name}`);
  }

  private fail(code: string, cause: string, offset: number = this.offset): never {
    let line = this.options.firstLine ?? 1;
    let lineStart = 0;
    for (let end; (end = this.text.indexOf("\n", lineStart)) !== -1 && end < offset; lineStart = end + 1)
      line++;
    const field = this.path.length > 0 ? `, in ${fieldName(this.path)}` : "";
    throw new InputError(code, `line ${line}, column ${offset - lineStart + 1}${field}: ${cause}`);
  }
}
