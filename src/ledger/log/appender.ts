import { closeSync, fstatSync, ftruncateSync, mkdirSync, openSync } from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { CanonicalWriter } from "../../core/canonical-writer";
import type { Checkpoint } from "../../core/checkpoint";
import { MAX_ENTRY_BYTES, type Entry } from "../../core/entry";
import { InputError } from "../../core/errors";
import type { LogIndex } from "../cache/log-index";
import { syncFolderNow, writeAll, type Disk } from "../disk";
import { compareSegment } from "./check";
import { damage, segmentName, segmentPath, type Segment } from "./segment";

/** A buffer that one burst has grown past this is given back. */
const KEPT_BYTES = 16 * 1024 * 1024;

/** Refuses an entry whose line, of `bytes` bytes, is past the limit. */
export function checkEntrySize(bytes: number): void {
  if (bytes <= MAX_ENTRY_BYTES) return;
  throw new InputError("ENTRY_TOO_LARGE", `the entry takes ${bytes} bytes as stored, and the limit is 1 MiB`);
}

/** The end of the log: gathers lines, and writes them to the open segment with one flush. */
export class Appender {
  #lines = new CanonicalWriter();
  /** Where in the waiting lines a segment ends, and the index that the next starts with. */
  #cuts: { offset: number; first: number }[] = [];
  #segment: Segment;
  #fd: number;
  #modified: number;
  /** Bytes that are in the open segment, and whose flush has not ended. */
  #unsynced = 0;

  constructor(
    private readonly index: LogIndex,
    private readonly disk: Disk,
  ) {
    const last = index.segments.at(-1);
    if (!last && mkdirSync(join(index.dir, "log"), { recursive: true })) syncFolderNow(index.dir);
    this.#fd = last ? openSync(segmentPath(index.dir, last.name), "r+") : this.createSegment(0);
    // The writer before may have been killed between creating the segment and flushing its folder.
    if (last) syncFolderNow(join(index.dir, "log"));
    this.#segment = index.segments.at(-1) as Segment;
    this.#modified = fstatSync(this.#fd).mtimeMs;
  }

  /** The size of the open segment, with the lines that wait for it. */
  get segmentBytes(): number {
    const cut = this.#cuts.at(-1);
    return this.#lines.length + (cut ? -cut.offset : this.#segment.bytes + this.#unsynced);
  }

  /** The size of the lines that are not written yet. */
  get waitingBytes(): number {
    return this.#lines.length;
  }

  /** Whether a segment ends among the waiting lines. */
  get isCut(): boolean {
    return this.#cuts.length > 0;
  }

  /** When the open segment was last written, by the system's clock. */
  get modified(): number {
    return this.#modified;
  }

  /** Adds an entry to the index, and its line to those that wait. A refused entry leaves no trace. */
  add(entry: Entry): Checkpoint | undefined {
    const lines = this.#lines;
    const start = lines.length;
    try {
      lines.write(entry);
      checkEntrySize(lines.length - start);
      const checkpoint = this.index.add(entry, lines.bytes.subarray(start, lines.length));
      lines.byte(0x0a);
      return checkpoint;
    } catch (error) {
      lines.length = start;
      throw error;
    }
  }

  /** Ends the open segment after the lines so far. */
  cut(): void {
    this.#cuts.push({ offset: this.#lines.length, first: this.index.size });
  }

  /** Returns once every line is on disk, and says whether a segment was closed. */
  flush(): boolean {
    const cuts = this.#cuts.splice(0);
    let from = 0;
    this.checkUntouched();
    for (const { offset, first } of cuts) {
      this.write(this.#lines.bytes.subarray(from, (from = offset)));
      const fd = this.createSegment(first);
      closeSync(this.#fd);
      this.#fd = fd;
      this.#segment = this.index.segments.at(-1) as Segment;
    }
    this.write(this.#lines.bytes.subarray(from, this.#lines.length));
    this.written();
    return cuts.length > 0;
  }

  /** As `flush`, for lines with no cut. More may be added meanwhile, but no other flush may begin. */
  async flushInBackground(): Promise<void> {
    this.checkUntouched();
    const segment = this.#segment;
    const bytes = this.#lines.bytes.subarray(0, this.#lines.length);
    try {
      writeAll(this.disk, this.#fd, bytes, segment.bytes);
      this.#unsynced = bytes.length;
      const crc = crc32(bytes, segment.crc);
      this.written();
      await this.disk.syncInBackground(this.#fd);
      segment.bytes += bytes.length;
      segment.crc = crc;
    } catch (error) {
      this.takeBack();
      throw error;
    } finally {
      this.#unsynced = 0;
    }
  }

  /** Throws if anyone else has changed, replaced or removed the open segment. */
  checkUntouched(): void {
    const { size, nlink, mtimeMs } = fstatSync(this.#fd);
    const intact = nlink > 0 && size === this.#segment.bytes + this.#unsynced;
    if (intact && mtimeMs === this.#modified) return;
    Array.from(compareSegment(this.index, this.#segment));
    this.#modified = mtimeMs;
    if (intact) return;
    const { dir, segments, durable } = this.index;
    throw damage(dir, segments, durable.size, "another program replaced this file or wrote to it");
  }

  close(): void {
    closeSync(this.#fd);
  }

  private write(bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    const segment = this.#segment;
    try {
      writeAll(this.disk, this.#fd, bytes, segment.bytes);
      this.disk.sync(this.#fd);
    } catch (error) {
      this.takeBack();
      throw error;
    }
    segment.bytes += bytes.length;
    segment.crc = crc32(bytes, segment.crc);
  }

  private written(): void {
    this.#modified = fstatSync(this.#fd).mtimeMs;
    this.#lines.length = 0;
    if (this.#lines.bytes.length > KEPT_BYTES) this.#lines = new CanonicalWriter();
  }

  /** After a failed flush the kernel may still serve bytes that never reached the disk, so they must go. */
  private takeBack(): void {
    try {
      ftruncateSync(this.#fd, this.#segment.bytes);
      this.disk.sync(this.#fd);
    } catch {
      // The first error is the one to report.
    }
  }

  private createSegment(first: number): number {
    const { dir, segments } = this.index;
    const name = segmentName(first, segments.at(-1)?.name);
    const fd = openSync(segmentPath(dir, name), "wx");
    syncFolderNow(join(dir, "log"));
    this.index.startSegment(name, first);
    return fd;
  }
}
