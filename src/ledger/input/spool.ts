import { createCipheriv, createDecipheriv, randomBytes } from "node:crypto";
import { closeSync, openSync, rmSync } from "node:fs";
import { readAt, systemDisk, writeAll } from "../disk";

const CHUNK_BYTES = 512 * 1024;

/**
 * Lines kept on disk between checking a file and logging it. They hold inputs and contexts in the clear,
 * so they are encrypted under a key that lives only in memory, in a file that has no name.
 */
export class Spool {
  readonly #fd: number;
  readonly #key = randomBytes(32);
  readonly #iv = randomBytes(16);
  readonly #cipher = createCipheriv("aes-256-ctr", this.#key, this.#iv);
  #bytes = 0;

  constructor(path: string) {
    this.#fd = openSync(path, "wx+", 0o600);
    rmSync(path);
  }

  write(lines: string[]): void {
    if (lines.length === 0) return;
    const bytes = this.#cipher.update(`${lines.join("\n")}\n`);
    writeAll(systemDisk, this.#fd, bytes, this.#bytes);
    this.#bytes += bytes.length;
  }

  /** The lines again, in groups of bounded size. */
  *read(): Generator<string[]> {
    const cipher = createDecipheriv("aes-256-ctr", this.#key, this.#iv);
    const decoder = new TextDecoder();
    let rest = "";
    for (let position = 0; position < this.#bytes; position += CHUNK_BYTES) {
      const bytes = cipher.update(readAt(this.#fd, position, CHUNK_BYTES));
      const lines = (rest + decoder.decode(bytes, { stream: true })).split("\n");
      rest = lines.pop() as string;
      yield lines;
    }
  }

  close(): void {
    closeSync(this.#fd);
  }
}
