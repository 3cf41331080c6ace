import { InputError } from "../../core/errors";
import { parseJson } from "../../core/json";
import { MAX_DEPTH, quote, type JsonObject } from "../../core/json-value";
import { decodeChunks, type Chunks } from "./decode";

/** One object of an input file, and where it starts. */
export interface Item {
  value: JsonObject;
  /** Such as `line 7`, or `line 1, object 7` where objects share a line. */
  place: string;
}

/** Room for a record of 1 MiB with indentation and escapes. */
const MAX_SOURCE_CHARACTERS = 8 * 1024 * 1024;

/** What may come next, outside any object. */
const EXPECTED = {
  top: 'a record that starts with "{", or a list of them',
  first: 'a record that starts with "{", or "]"',
  next: '"," or "]"',
  item: 'a record that starts with "{"',
};

/** The objects in JSON Lines, JSON arrays or any run of objects, parsed strictly, in bounded memory. */
export async function* readItems(chunks: Chunks): AsyncGenerator<Item[]> {
  const splitter = new Splitter();
  try {
    for await (const text of decodeChunks(chunks)) yield splitter.push(text);
  } catch (error) {
    if (error instanceof InputError && error.code === "BAD_ENCODING") {
      error.message = `line ${splitter.line}: ${error.message}`;
    }
    throw error;
  }
  splitter.end();
}

/** Finds where objects start and end. What lies between is left to the strict parser. */
class Splitter {
  line = 1;
  #expected: keyof typeof EXPECTED = "top";
  /** The characters before the present text, and before the present line. */
  #offset = 0;
  #lineOffset = 0;
  #count = 0;
  #start = { line: 0, column: 0, place: "" };
  #source = "";
  #depth = 0;
  #inString = false;
  #escaped = false;

  push(text: string): Item[] {
    const items: Item[] = [];
    for (let at = 0; at < text.length;) {
      if (this.#depth === 0 && !this.opensObject(text, at)) {
        at++;
        continue;
      }
      const end = this.skipObject(text, at);
      this.#source += text.slice(at, (at = end));
      if (this.#depth === 0) items.push(this.parse());
      else if (this.#source.length > MAX_SOURCE_CHARACTERS) this.refuseLength();
    }
    this.#offset += text.length;
    return items;
  }

  end(): void {
    if (this.#depth > 0) this.parse();
    if (this.#expected !== "top") this.refuse("but the file ends");
  }

  /** Takes one character between objects. */
  private opensObject(text: string, at: number): boolean {
    const character = text.charAt(at);
    const expected = this.#expected;
    if (character === "\n") this.newLine(at);
    // Files that were joined keep their byte-order marks.
    else if (character === "\ufeff") this.#lineOffset++;
    else if (" \t\r".includes(character)) return false;
    else if (character === "[" && expected === "top") this.#expected = "first";
    else if (character === "," && expected === "next") this.#expected = "item";
    else if (character === "]" && (expected === "first" || expected === "next")) this.#expected = "top";
    else if (character === "{" && expected !== "next") {
      const place = `line ${this.line}${this.line === this.#start.line ? `, object ${this.#count + 1}` : ""}`;
      this.#start = { line: this.line, column: this.#offset + at - this.#lineOffset, place };
      this.#count++;
      if (expected !== "top") this.#expected = "next";
      return true;
    } else this.refuse(`found ${quote(character)}`);
    return false;
  }

  /** Gives the offset past the object's end, or past a sure fault in it, or else the text's length. */
  private skipObject(text: string, from: number): number {
    for (let at = from; at < text.length; at++) {
      const character = text[at];
      if (this.#escaped) this.#escaped = false;
      else if (character === '"') this.#inString = !this.#inString;
      else if (this.#inString) {
        this.#escaped = character === "\\";
        if (character === "\n") this.#depth = 0;
      } else if (character === "\n") this.newLine(at);
      else if (character === "{" || character === "[") this.#depth++;
      else if (character === "}" || character === "]") this.#depth--;
      if (this.#depth > MAX_DEPTH) this.#depth = 0;
      if (this.#depth === 0) return at + 1;
    }
    return text.length;
  }

  private parse(): Item {
    const { line, column, place } = this.#start;
    const source = this.#source;
    this.#source = "";
    try {
      return { value: parseJson(source, { firstLine: line }) as JsonObject, place };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const sameLine = new RegExp(`^line ${line}, column (\\d+)`).exec(error.message);
      error.message = sameLine
        ? error.message.replace(sameLine[0], `line ${line}, column ${Number(sameLine[1]) + column}`)
        : `${error.message} (the record starts on line ${line})`;
      throw error;
    }
  }

  /** An object that seems endless more often lacks a brace, and then the parser can say where. */
  private refuseLength(): never {
    this.#source = this.#source.slice(0, this.#source.lastIndexOf("\n") + 1);
    try {
      this.parse();
    } catch (error) {
      if (!(error as Error).message.includes("but the text ends")) throw error;
    }
    throw new InputError(
      "ENTRY_TOO_LARGE",
      `${this.#start.place}: the record is far past the limit of 1 MiB`,
    );
  }

  private newLine(at: number): void {
    this.line++;
    this.#lineOffset = this.#offset + at + 1;
  }

  private refuse(found: string): never {
    throw new InputError("JSON_SYNTAX", `line ${this.line}: expected ${EXPECTED[this.#expected]}, ${found}`);
  }
}
