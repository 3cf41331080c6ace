import { dirname, join } from "node:path";
import { z } from "zod";
import { equalBytes } from "../core/bytes";
import type { Hex } from "../core/checkpoint";
import { at, InputError } from "../core/errors";
import { readBytes } from "../io/read-file";
import { readStored, removeDurably, unlessMissing, writeStored } from "../io/stored";
import { makeFolder, writeDurably } from "../io/write-file";
import { decodeOts, encodeOts, MAX_OTS_BYTES } from "../ots/codec";
import { mergeTimestamps, type Timestamp } from "../ots/timestamp";
import { SizeFolder, take } from "./size-folder";

const blockSchema = z.object({ height: z.int(), hash: z.string(), time: z.string(), testChain: z.boolean() });

/** The Bitcoin block in which a timestamp was verified, with six confirmations. */
export type FinalBlock = z.infer<typeof blockSchema>;

/** The timestamp of the root at `size`. It is final if it has a `block`. */
export interface StoredTimestamp {
  size: number;
  timestamp: Timestamp;
  block?: FinalBlock;
}

/** One log's `.ots` proofs. What it holds for a size only ever gets better. */
export class TimestampStore {
  readonly #pending: SizeFolder;
  readonly #final: SizeFolder;
  readonly #blocks: SizeFolder;
  #writing: Promise<unknown> = Promise.resolve();

  constructor(dir: string, logId: Hex) {
    const root = join(dir, "anchors", logId, "timestamps");
    this.#pending = new SizeFolder(join(root, "pending"), "ots");
    this.#final = new SizeFolder(join(root, "final"), "ots");
    this.#blocks = new SizeFolder(join(root, "final"), "json");
  }

  async get(size: number): Promise<StoredTimestamp | undefined> {
    // The pending file goes only after the final one is there, so this order cannot miss both.
    const pending = await readTimestamp(this.#pending.path(size));
    const block = await readStored(this.#blocks.path(size), blockSchema);
    const final = block && (await readTimestamp(this.#final.path(size)));
    return final ? { size, timestamp: final, block } : pending && { size, timestamp: pending };
  }

  /** As `get`, but a proof whose file is damaged counts as none, and so can be replaced. */
  intact(size: number): Promise<StoredTimestamp | undefined> {
    return this.get(size).catch((error: unknown) => {
      if (error instanceof InputError && error.code === "BAD_OTS") return undefined;
      throw error;
    });
  }

  pendingAbove(size: number, count: number): Promise<number[]> {
    return take(this.#pending.above(size), count);
  }

  finalAbove(size: number, count: number): Promise<number[]> {
    return take(this.#blocks.above(size), count);
  }

  /** The largest size that has any timestamp, and the largest that has a final one. */
  async tip(): Promise<{ stampedSize: number; finalSize: number }> {
    const [pending = 0] = await take(this.#pending.descending(), 1);
    const [finalSize = 0] = await take(this.#blocks.descending(), 1);
    return { stampedSize: Math.max(pending, finalSize), finalSize };
  }

  /** Adds what `offered` knows. A final proof gives way only to one in an earlier block. */
  add(offered: StoredTimestamp): Promise<void> {
    const adding = this.#writing.then(() => this.#add(offered));
    this.#writing = adding.catch(() => undefined);
    return adding;
  }

  async #add({ size, timestamp, block }: StoredTimestamp): Promise<void> {
    const held = await this.intact(size);
    if (block && block.height < (held?.block?.height ?? Infinity)) {
      await write(this.#final.path(size), otsBytes(timestamp));
      await writeStored(this.#blocks.path(size), blockSchema.parse(block));
    }
    if (block ?? held?.block) return removeDurably(this.#pending.path(size));
    const merged = otsBytes(held ? mergeTimestamps(held.timestamp, timestamp) : timestamp);
    if (!held || !equalBytes(merged, otsBytes(held.timestamp))) await write(this.#pending.path(size), merged);
  }
}

/** The `.ots` file of a root's timestamp. */
export function otsBytes(timestamp: Timestamp): Uint8Array {
  return encodeOts({ hash: "sha256", timestamp });
}

async function readTimestamp(path: string): Promise<Timestamp | undefined> {
  const bytes = await unlessMissing(readBytes(path, { maxBytes: MAX_OTS_BYTES }));
  return bytes && at(path, () => decodeOts(bytes).timestamp);
}

async function write(path: string, bytes: Uint8Array): Promise<void> {
  await makeFolder(dirname(path));
  await writeDurably(path, bytes);
}
