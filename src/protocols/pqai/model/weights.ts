import { createReadStream } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { InputError, UnavailableError } from "../../../core/errors";
import { fileError } from "../../../io/read-file";
import { hashOf, startHash } from "../artefacts/encoding";

export interface HashOptions {
  /** Called after each chunk, with bytes. */
  onProgress?: (done: number, total: number) => void;
  signal?: AbortSignal;
}

export interface Measurement {
  hash: string;
  bytes: number;
  files: number;
  /** A file that every user may write to, if there is one. */
  exposed?: string;
}

interface WeightFile {
  path: string;
  /** Its place in the folder, or "" if it was named by itself. */
  name: string;
  size: number;
  changedAt: number;
  /** Differs after any write, since a file's owner cannot set its ctime. */
  stamp: string;
  exposed: boolean;
}

/** What version control, download tools and file browsers leave beside weights. */
const SKIPPED = new Set([".git", ".cache", ".DS_Store"]);
const MAX_FILES = 100_000;
const MAX_DEPTH = 32;
/** Small enough that hashing one chunk does not hold up a decision. */
const CHUNK_BYTES = 256 * 1024;
/** A write this soon after the last may leave a file's times as they were. */
const TIME_GRAIN_MS = 2_000;

/**
 * The `model_hash` of a file or a folder, in constant memory. A file's is the SHAKE256-256 of its bytes
 * (PQAI §3.2). A folder's is the hash of `{files: [{hash, path, size}]}`, ordered by path.
 *
 * @example
 * const { hash } = await hashWeights("models/triage", { onProgress: (done, total) => bar.update(done / total) });
 */
export function hashWeights(path: string, options?: HashOptions): Promise<Measurement> {
  return new FileMeter(options).measure(path);
}

/** Hashes files, and reads one again only if its size, inode or times have changed. */
export class FileMeter {
  readonly #known = new Map<string, { stamp: string; hash: string }>();

  constructor(private readonly options: HashOptions & { now?: () => number } = {}) {}

  async measure(root: string): Promise<Measurement> {
    const started = (this.options.now ?? Date.now)();
    const files = await list(root);
    const bytes = files.reduce((sum, { size }) => sum + size, 0);
    if (bytes === 0) throw new InputError("NO_WEIGHTS", `${root}: there is nothing to hash in it`);
    const unread = files.filter(({ path, stamp }) => this.#known.get(path)?.stamp !== stamp);
    const total = unread.reduce((sum, { size }) => sum + size, 0);
    let done = 0;
    for (const { path, stamp, changedAt } of unread) {
      const hash = await this.hashFile(path, (count) => this.options.onProgress?.((done += count), total));
      this.#known.set(path, { hash, stamp: started - changedAt > TIME_GRAIN_MS ? stamp : "" });
    }
    if (unread.length > 0 && stampsOf(await list(root)) !== stampsOf(files)) {
      throw new UnavailableError("WEIGHTS_CHANGING", `${root}: changed while it was being hashed`);
    }
    const manifest = files.map(({ path, name, size }) => ({
      hash: this.#known.get(path)?.hash as string,
      path: name,
      size,
    }));
    const hash = manifest[0]?.path === "" ? manifest[0].hash : hashOf({ files: manifest });
    return { hash, bytes, files: files.length, exposed: files.find(({ exposed }) => exposed)?.path };
  }

  private async hashFile(path: string, advance: (bytes: number) => void): Promise<string> {
    const hash = startHash();
    try {
      const stream = createReadStream(path, { highWaterMark: CHUNK_BYTES, signal: this.options.signal });
      for await (const chunk of stream as AsyncIterable<Buffer>) {
        hash.update(chunk);
        advance(chunk.length);
      }
    } catch (cause) {
      if (this.options.signal?.aborted) throw new UnavailableError("CANCELLED", "hashing was cancelled");
      throw fileError(path, cause);
    }
    return hash.digest("hex");
  }
}

function stampsOf(files: WeightFile[]): string {
  return JSON.stringify(files.map(({ name, stamp }) => [name, stamp]));
}

/** Links are followed, since model caches are folders of links. */
async function list(root: string): Promise<WeightFile[]> {
  const files: WeightFile[] = [];
  const visit = async (steps: string[], above: string[]): Promise<void> => {
    const path = join(root, ...steps);
    const failed = (cause: unknown): never => {
      throw fileError(path, cause);
    };
    const found = await stat(path, { bigint: true }).catch(failed);
    const inode = `${found.dev}:${found.ino}`;
    if (found.isDirectory()) {
      if (above.includes(inode)) refuse(path, "a link leads back to a folder above it");
      if (steps.length >= MAX_DEPTH) refuse(path, `nested more than ${MAX_DEPTH} folders deep`);
      for (const name of await readdir(path).catch(failed)) {
        if (!SKIPPED.has(name)) await visit([...steps, name], [...above, inode]);
      }
      return;
    }
    if (!found.isFile()) refuse(path, "neither a file nor a folder");
    if (files.length === MAX_FILES) refuse(root, `holds more than ${MAX_FILES} files`);
    files.push({
      path,
      // File systems differ in how they spell accents.
      name: steps.join("/").normalize("NFC"),
      size: Number(found.size),
      changedAt: Number(found.ctimeMs),
      stamp: `${inode}:${found.size}:${found.mtimeNs}:${found.ctimeNs}`,
      exposed: process.platform !== "win32" && (found.mode & 0o002n) !== 0n,
    });
  };
  await visit([], []);
  return files.sort((a, b) => (a.name < b.name ? -1 : 1));
}

function refuse(path: string, problem: string): never {
  throw new InputError("BAD_WEIGHTS", `${path}: ${problem}`);
}
