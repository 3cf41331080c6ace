import { concatBytes } from "../core/bytes";
import { InputError } from "../core/errors";
import { isCount } from "../core/field";

/** Reads the format's primitives, and names the byte at which it gives up. */
export class Reader {
  readonly #bytes: Uint8Array;
  #end: number;
  #offset = 0;

  constructor(bytes: Uint8Array) {
    // A copy, so that nothing decoded changes with the caller's buffer.
    this.#bytes = new Uint8Array(bytes);
    this.#end = bytes.length;
  }

  get done(): boolean {
    return this.#offset === this.#end;
  }

  fail(cause: string, code = "BAD_OTS"): never {
    throw new InputError(code, `byte ${this.#offset}: ${cause}`);
  }

  bytes(length: number): Uint8Array {
    return this.#bytes.subarray(this.#offset, (this.#offset = this.#after(length)));
  }

  byte(): number {
    return this.bytes(1)[0] as number;
  }

  rest(): Uint8Array {
    return this.bytes(this.#end - this.#offset);
  }

  /** An unsigned LEB128 number, in its shortest form. */
  number(): number {
    for (let value = 0, scale = 1; scale < 2 ** 53; scale *= 128) {
      const byte = this.byte();
      value += (byte % 128) * scale;
      if (byte === 0 && scale > 1) this.fail("a number is padded with zeros");
      if (byte < 128 && isCount(value)) return value;
      if (byte < 128) break;
    }
    return this.fail("a number is too large");
  }

  /** Runs `read` on a field that starts with its length. It must take the whole field. */
  field<T>(name: string, maxBytes: number, read: () => T): T {
    const length = this.number();
    if (length > maxBytes)
      this.fail(`${name} of ${length} bytes is over the limit of ${maxBytes}`, "OTS_LIMIT");
    const outer = this.#end;
    this.#end = this.#after(length);
    const value = read();
    this.finish(name);
    this.#end = outer;
    return value;
  }

  finish(name: string): void {
    if (!this.done) this.fail(`unexpected data after the end of ${name}`);
  }

  #after(length: number): number {
    if (length > this.#end - this.#offset) this.fail("the proof is cut short");
    return this.#offset + length;
  }
}

export function numberBytes(value: number): Uint8Array {
  if (!isCount(value)) throw new InputError("BAD_OTS", `expected a whole number, found ${String(value)}`);
  const bytes: number[] = [];
  for (; value >= 128; value = Math.floor(value / 128)) bytes.push(128 + (value % 128));
  return Uint8Array.of(...bytes, value);
}

export function fieldBytes(content: Uint8Array): Uint8Array {
  return concatBytes(numberBytes(content.length), content);
}
