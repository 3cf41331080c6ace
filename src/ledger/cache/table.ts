import { constants, fstatSync } from "node:fs";
import { basename } from "node:path";
import { toHex } from "../../core/bytes";
import { sha256 } from "../../core/sha256";
import { readAt, systemDisk, withFile, writeAll } from "../disk";

/** A cache file failed its check. It never reaches a user: the cache is rebuilt from the log. */
export class CacheFault extends Error {}

/** Enough to find a saved table again, and to tell it from another log's. */
export interface TableState {
  rows: number;
  last: string;
}

const SUM_BYTES = 8;

/** Append-only rows of one width, each with a checksum. Saved rows are in a file and the rest in memory. */
export class Table {
  #rows = 0;
  #saved = 0;
  #unsaved: Buffer = Buffer.alloc(0);
  readonly #stride: number;
  readonly #sumInput: Buffer;

  constructor(
    private readonly path: string,
    private readonly width: number,
  ) {
    this.#stride = width + SUM_BYTES;
    this.#sumInput = Buffer.concat([Buffer.alloc(width + 8), Buffer.from(basename(path))]);
  }

  get rows(): number {
    return this.#rows;
  }

  get state(): TableState {
    return { rows: this.#rows, last: this.#rows === 0 ? "" : toHex(this.get(this.#rows - 1)) };
  }

  resume({ rows, last }: TableState): void {
    this.#rows = this.#saved = rows;
    if (this.state.last !== last) throw new CacheFault(`${this.path} belongs to another log`);
  }

  push(row: Uint8Array): void {
    const offset = (this.#rows - this.#saved) * this.#stride;
    if (offset === this.#unsaved.length) {
      this.#unsaved = Buffer.concat(
        [this.#unsaved],
        Math.ceil(offset / this.#stride / 2 + 64) * this.#stride + offset,
      );
    }
    this.#unsaved.set(row, offset);
    this.#unsaved.set(this.checksum(row, this.#rows++), offset + this.width);
  }

  get(index: number): Buffer {
    if (index >= this.#saved) {
      const offset = (index - this.#saved) * this.#stride;
      return Buffer.from(this.#unsaved.subarray(offset, offset + this.width));
    }
    let bytes: Buffer;
    try {
      bytes = withFile(this.path, "r", (fd) => readAt(fd, index * this.#stride, this.#stride));
    } catch (cause) {
      throw new CacheFault(`${this.path} cannot be read`, { cause });
    }
    const row = bytes.subarray(0, this.width);
    if (bytes.subarray(this.width).equals(this.checksum(row, index))) return row;
    throw new CacheFault(`${this.path} is damaged`);
  }

  /** The first of `rows` rows that passes a test which all later rows pass too, or else `rows`. */
  search(passes: (row: Buffer) => boolean, rows: number = this.#rows): number {
    let low = 0;
    for (let high = rows; low < high;) {
      const middle = Math.floor((low + high) / 2);
      if (passes(this.get(middle))) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  /** Moves the rows in memory to the file. No flush is needed, since a lost row fails its check. */
  save(): void {
    const position = this.#saved * this.#stride;
    withFile(this.path, constants.O_WRONLY | constants.O_CREAT, (fd) => {
      if (fstatSync(fd).size < position) throw new CacheFault(`${this.path} was cut short`);
      writeAll(systemDisk, fd, this.unsavedBytes(), position);
    });
    this.#saved = this.#rows;
    this.#unsaved = Buffer.alloc(0);
  }

  /** Replaces the saved rows with those of a table that was rebuilt in memory. */
  mend(rebuilt: Table): void {
    const saved = rebuilt.unsavedBytes().subarray(0, this.#saved * this.#stride);
    this.#unsaved = Buffer.concat([saved, this.unsavedBytes()]);
    this.#saved = 0;
  }

  private unsavedBytes(): Buffer {
    return this.#unsaved.subarray(0, (this.#rows - this.#saved) * this.#stride);
  }

  /** Covers the row's place and the table's name too, so that a row cannot pass for another. */
  private checksum(row: Uint8Array, index: number): Uint8Array {
    this.#sumInput.set(row);
    this.#sumInput.writeDoubleBE(index, this.width);
    return sha256(this.#sumInput).subarray(0, SUM_BYTES);
  }
}
