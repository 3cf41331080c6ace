import { randomUUID } from "node:crypto";
import { closeSync, constants, existsSync, fstatSync, mkdirSync, openSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { crc32 } from "node:zlib";
import { RejectedError } from "../../core/errors";
import { sha256 } from "../../core/sha256";
import { checkVersion } from "../../core/version";
import { fileError } from "../../io/read-file";
import { readAt, syncFolderNow, systemDisk, withFile, writeAll, type Disk } from "../disk";
import { readRange } from "../log/segment";
import type { KeyStore } from "./key-store";

// A slot holds a tag (8 bytes), the owner's hash (32), the key (32), a destroyed flag (1) and a CRC-32 (4).
// It never straddles a sector, so it is written whole or not at all. Slot 0 is the file's header.
const SLOT = 128;
const [OWNER, SECRET, DESTROYED, SUM] = [8, 40, 72, 73];
const HEADER = "tml-privacy-keys ";

/**
 * Keys in the fixed slots of one file. New keys share one write and one flush. A key is destroyed by
 * overwriting its slot, and the file is never copied or compacted, so no other copy of it exists.
 */
export class FileKeyStore implements KeyStore {
  readonly #path: string;
  #fd: number | undefined;
  #slots: number | undefined;
  #added: Buffer[] = [];

  constructor(
    dir: string,
    private readonly disk: Disk = systemDisk,
  ) {
    this.#path = join(dir, "privacy", "keys");
  }

  add(owner: string, secret: Uint8Array): string {
    this.#slots ??= this.countSlots();
    const slot = Buffer.alloc(SLOT);
    slot.write(
      randomUUID()
        .replaceAll("-", "")
        .slice(-2 * OWNER),
      "hex",
    );
    slot.set(sha256(owner), OWNER);
    slot.set(secret, SECRET);
    return idOf(Math.max(1, this.#slots) + this.#added.push(withSum(slot)) - 1, slot);
  }

  flush(): void {
    if (this.#slots === undefined || this.#added.length === 0) return;
    const header = this.#slots === 0 ? [Buffer.from(`${HEADER}1`.padEnd(SLOT - 1) + "\n")] : [];
    const bytes = Buffer.concat([...header, ...this.#added]);
    const fd = this.open();
    if (fstatSync(fd).nlink === 0) throw new Error(`${this.#path} was removed or replaced`);
    writeAll(this.disk, fd, bytes, this.#slots * SLOT);
    this.disk.sync(fd);
    this.#slots += bytes.length / SLOT;
    for (const copy of [bytes, ...this.#added.splice(0)]) copy.fill(0);
  }

  async get(id: string): Promise<Uint8Array | "destroyed" | undefined> {
    const slot = this.read(id);
    if (!slot) return undefined;
    if (slot.readUInt32BE(SUM) !== crc32(slot.subarray(0, SUM))) {
      throw new RejectedError("KEY_DAMAGED", `${this.#path}: the key ${id} is damaged`);
    }
    return slot[DESTROYED] === 1 ? "destroyed" : slot.subarray(SECRET, DESTROYED);
  }

  async list(owner: string): Promise<string[]> {
    const hash = sha256(owner);
    const ids: string[] = [];
    let first = 1;
    for (const chunk of readRange(this.#path, SLOT, this.countSlots() * SLOT)) {
      for (let found = -1; (found = chunk.indexOf(hash, found + 1)) !== -1;) {
        if (found % SLOT === OWNER)
          ids.push(idOf(first + (found - OWNER) / SLOT, chunk.subarray(found - OWNER)));
      }
      first += chunk.length / SLOT;
      chunk.fill(0);
      await nextTurn();
    }
    return ids;
  }

  async destroy(ids: string[]): Promise<void> {
    for (const id of ids) {
      const slot = this.read(id)?.fill(0, SECRET).fill(1, DESTROYED, SUM);
      if (slot) writeAll(this.disk, this.open(), withSum(slot), Number.parseInt(id, 10) * SLOT);
    }
    this.disk.sync(this.open());
  }

  close(): void {
    if (this.#fd !== undefined) closeSync(this.#fd);
    this.#fd = undefined;
  }

  private read(id: string): Buffer | undefined {
    const number = Number.parseInt(id, 10);
    if (!(number >= 1 && number < this.countSlots())) return undefined;
    const slot = withFile(this.#path, "r", (fd) => readAt(fd, number * SLOT, SLOT));
    return idOf(number, slot) === id ? slot : undefined;
  }

  /** Whole slots only: part of one is a key that was never flushed, and so never used. */
  private countSlots(): number {
    if (!existsSync(this.#path)) return 0;
    try {
      const slots = Math.floor(statSync(this.#path).size / SLOT);
      if (slots === 0) return 0;
      const header = withFile(this.#path, "r", (fd) => readAt(fd, 0, SLOT).toString());
      if (!header.startsWith(HEADER))
        throw new RejectedError("KEY_DAMAGED", `${this.#path}: not a file of privacy keys`);
      checkVersion(this.#path, Number(header.slice(HEADER.length)));
      return slots;
    } catch (cause) {
      throw fileError(this.#path, cause);
    }
  }

  private open(): number {
    if (this.#fd !== undefined) return this.#fd;
    const folder = dirname(this.#path);
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    this.#fd = openSync(this.#path, constants.O_RDWR | constants.O_CREAT, 0o600);
    syncFolderNow(folder);
    syncFolderNow(dirname(folder));
    return this.#fd;
  }
}

function idOf(number: number, slot: Buffer): string {
  return `${number}-${slot.toString("hex", 0, OWNER)}`;
}

function withSum(slot: Buffer): Buffer {
  slot.writeUInt32BE(crc32(slot.subarray(0, SUM)), SUM);
  return slot;
}
