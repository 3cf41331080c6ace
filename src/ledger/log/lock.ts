import { randomUUID } from "node:crypto";
import { closeSync, constants, fdatasyncSync, fstatSync, openSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { crc32 } from "node:zlib";
import { tryLock } from "fs-native-extensions";
import { UnavailableError } from "../../core/errors";
import { checkVersion } from "../../core/version";
import { fileError, systemCode } from "../../io/read-file";
import { readAt, systemDisk, withFile, writeAll } from "../disk";
import { endOfLines, listSegments, segmentPath } from "./segment";

/** What a writer has acknowledged. It rewrites this in `ledger.lock` after each flush. */
export interface Mark {
  size: number;
  /** The CRC-32 of the first `size` lines. */
  crc: number;
  /** On the wall clock, when the open batch and the open segment got their first entries. */
  batchSince?: number;
  segmentSince?: number;
}

/** How much of the log may be read: `mark.size` entries beside a live writer, or else all up to `tail`. */
export interface Extent {
  mark?: Mark;
  tail?: { name: string; end: number };
}

interface LockFile {
  version: 1;
  /** Differs for each writer, so that a reader notices one that came and went. */
  token: string;
  holder: string;
  /** Whether the log may hold bytes past the mark that are not durable yet. */
  writing: boolean;
  mark?: Mark;
}

// One sector, so that a crash leaves the old mark or the new.
const FILE_BYTES = 512;
// Windows forbids reading a locked range, so there the lock lies past the content.
const LOCK_OFFSET = process.platform === "win32" ? FILE_BYTES : 0;

const lockPath = (dir: string): string => join(dir, "ledger.lock");

/** The operating system's lock on a ledger, which dies with its process. */
export class WriterLock {
  private readonly bytes = Buffer.alloc(FILE_BYTES);

  private constructor(
    private readonly fd: number,
    private readonly file: LockFile,
  ) {}

  static async take(dir: string, role: string, waitMs: number): Promise<WriterLock> {
    const path = lockPath(dir);
    let fd: number | undefined;
    try {
      fd = openSync(path, constants.O_RDWR | constants.O_CREAT);
      for (const deadline = performance.now() + waitMs; !tryLock(fd, LOCK_OFFSET); await sleep(20)) {
        if (performance.now() < deadline) continue;
        const holder = parse(path, readText(fd))?.holder ?? "another process";
        throw new UnavailableError(
          "LEDGER_LOCKED",
          `${dir} has one writer at a time, and ${holder} holds it`,
        );
      }
      const holder = `${role.slice(0, 40)} (process ${process.pid} on ${hostname().slice(0, 64)})`;
      const mark = parse(path, readText(fd))?.mark;
      const lock = new WriterLock(fd, { version: 1, token: randomUUID(), holder, writing: false, mark });
      lock.write();
      return lock;
    } catch (cause) {
      if (fd !== undefined) closeSync(fd);
      throw fileError(path, cause);
    }
  }

  get mark(): Mark | undefined {
    return this.file.mark;
  }

  /** False once the file was deleted, after which a second writer could start. */
  get intact(): boolean {
    return fstatSync(this.fd).nlink > 0;
  }

  publish(mark: Mark): void {
    this.file.writing = true;
    this.file.mark = mark;
    this.write();
  }

  release(): void {
    this.file.writing = false;
    try {
      this.write();
    } catch {
      // Readers ignore `writing` once nobody holds the lock.
    } finally {
      closeSync(this.fd);
    }
  }

  private write(): void {
    const json = JSON.stringify(this.file);
    this.bytes.fill(" ").write(`${json}\n${crc32(json)}\n`);
    writeAll(systemDisk, this.fd, this.bytes, 0);
  }
}

/** The extent of the log that no crash can take back. Changes nothing, and never waits for the writer. */
export async function durableExtent(dir: string): Promise<Extent> {
  for (let tries = 0; tries < 200; tries++, await sleep(5)) {
    const before = inspect(dir);
    if (before.held && before.file?.writing) return { mark: before.file.mark };
    if (before.held && before.text !== "" && !before.file) continue; // Read in the middle of a rewrite.
    const tail = flushedTail(dir);
    if (inspect(dir).text === before.text) return { mark: before.file?.mark, tail };
  }
  throw new UnavailableError(
    "LEDGER_LOCKED",
    `${lockPath(dir)}: cannot tell what the writer has made durable`,
  );
}

/** The end of the last whole line. A killed writer may have left it unflushed, so this flushes it. */
export function flushedTail(dir: string): Extent["tail"] {
  const name = listSegments(dir).at(-1);
  if (name === undefined) return undefined;
  const path = segmentPath(dir, name);
  try {
    const end = endOfLines(path);
    withFile(path, "r", flushIfPossible);
    return { name, end };
  } catch (cause) {
    throw fileError(path, cause);
  }
}

function flushIfPossible(fd: number): void {
  try {
    fdatasyncSync(fd);
  } catch (error) {
    // Read-only media have nothing to flush, and Windows flushes only what is open for writing.
    if (!["EROFS", "EINVAL", "EPERM"].includes(systemCode(error) ?? "")) throw error;
  }
}

function inspect(dir: string): { held: boolean; text: string; file?: LockFile } {
  const path = lockPath(dir);
  try {
    return withFile(path, "r", (fd) => {
      const held = !tryLock(fd, LOCK_OFFSET, { shared: true });
      const text = readText(fd);
      return { held, text, file: parse(path, text) };
    });
  } catch (cause) {
    if (systemCode(cause) === "ENOENT") return { held: false, text: "" };
    throw fileError(path, cause);
  }
}

function readText(fd: number): string {
  return readAt(fd, 0, FILE_BYTES).toString();
}

function parse(path: string, text: string): LockFile | undefined {
  const [json = "", sum] = text.split("\n");
  if (json === "" || String(crc32(json)) !== sum) return undefined;
  const file = JSON.parse(json) as LockFile;
  checkVersion(path, file.version);
  return file;
}
