import { bytesToBigInt, type Hex } from "viem";
import { MappingError } from "../store/block-changes";

/** The indexes that graph-ts's `id_of_type` takes. */
export const TYPE = {
  string: 0,
  arrayBuffer: 1,
  bytes: 6,
  ethereumValues: 15,
  storeValues: 16,
  eventParams: 19,
  entityEntries: 21,
  eventParam: 23,
  transaction: 24,
  block: 25,
  ethereumValue: 30,
  storeValue: 31,
  event: 33,
  entityEntry: 34,
  entity: 36,
} as const;

export type Pointer = number;

export const NULL: Pointer = 0;

export interface MappingExports {
  memory: WebAssembly.Memory;
  allocate(size: number): Pointer;
  id_of_type(index: number): number;
}

/** `allocate` writes the first 4 of an object's 20 header bytes. The last 8 are its type and its size. */
const HEADER_BYTES = 16;

/** Reads and writes objects in a mapping's memory, laid out as AssemblyScript 0.19 does. */
export class Heap {
  readonly #exports: MappingExports;
  #view = Buffer.alloc(0);

  constructor(exports: MappingExports) {
    this.#exports = exports;
  }

  /** Growing the memory empties every older view of it. */
  get #memory(): Buffer {
    if (this.#view.length === 0) this.#view = Buffer.from(this.#exports.memory.buffer);
    return this.#view;
  }

  /** The `index`th 32-bit field of an object. */
  field(object: Pointer, index: number): number {
    return this.#memory.readUInt32LE(object + 4 * index);
  }

  /** graph-node refuses lone surrogates, and drops NUL because PostgreSQL cannot store it. */
  readString(string: Pointer): string {
    const text = this.#memory.toString("utf16le", string, string + this.field(string, -1));
    if (!text.isWellFormed()) throw new MappingError("a string is not valid UTF-16");
    return text.replaceAll("\0", "");
  }

  readBytes(bytes: Pointer): Uint8Array {
    const start = this.field(bytes, 1);
    return new Uint8Array(this.#memory.subarray(start, start + this.field(bytes, 2)));
  }

  readBigInt(number: Pointer): bigint {
    const bytes = this.readBytes(number).reverse();
    return bytes.length === 0 ? 0n : bytesToBigInt(bytes, { signed: true });
  }

  readArray(array: Pointer): Pointer[] {
    const start = this.field(array, 1);
    return Array.from({ length: this.field(array, 3) }, (_, index) => this.field(start, index));
  }

  /** An object of 32-bit fields. */
  object(type: number, fields: number[]): Pointer {
    const object = this.#allocate(type, 4 * fields.length);
    fields.forEach((value, index) => this.#memory.writeInt32LE(value | 0, object + 4 * index));
    return object;
  }

  /** A value of one of several kinds: the kind, padding, and a 64-bit payload. */
  tagged(type: number, kind: number, payload: number): Pointer {
    return this.object(type, [kind, 0, payload, 0]);
  }

  string(text: string): Pointer {
    const string = this.#allocate(TYPE.string, 2 * text.length);
    this.#memory.write(text, string, "utf16le");
    return string;
  }

  bytes(value: Uint8Array | Hex): Pointer {
    const bytes = typeof value === "string" ? Buffer.from(value.slice(2), "hex") : value;
    const buffer = this.#allocate(TYPE.arrayBuffer, bytes.length);
    this.#memory.set(bytes, buffer);
    return this.object(TYPE.bytes, [buffer, buffer, bytes.length]);
  }

  /** Two's complement, least significant byte first, in as few bytes as hold the sign. */
  bigInt(value: bigint): Pointer {
    const bytes: number[] = [];
    for (let rest = value; ; rest >>= 8n) {
      bytes.push(Number(BigInt.asUintN(8, rest)));
      if (rest >= -128n && rest < 128n) return this.bytes(Uint8Array.from(bytes));
    }
  }

  array(type: number, items: Pointer[]): Pointer {
    const buffer = this.object(TYPE.arrayBuffer, items);
    return this.object(type, [buffer, buffer, 4 * items.length, items.length]);
  }

  #allocate(type: number, size: number): Pointer {
    const object = this.#exports.allocate(HEADER_BYTES + size) + HEADER_BYTES;
    this.#memory.writeUInt32LE(this.#exports.id_of_type(type), object - 8);
    this.#memory.writeUInt32LE(size, object - 4);
    return object;
  }
}
