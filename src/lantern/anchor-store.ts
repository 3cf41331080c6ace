import { join } from "node:path";
import { z } from "zod";
import { bytes32Schema } from "../chain/values";
import type { Hex } from "../core/checkpoint";
import type { AnchorPlace, Head } from "../core/proof";
import { readStored, removeDurably, writeStored } from "../io/stored";
import { SizeFolder } from "./size-folder";

/** A witnessed anchor that was found on chain and agrees with the ledger. */
export interface StoredAnchor extends AnchorPlace, Head {
  /** The anchor covers the entries from this index up to `size`. */
  previousSize: number;
  blockHash: Hex;
  /** Until this is true, a reorganisation may move or remove the anchor. */
  final: boolean;
}

export const countSchema = z.int().min(0);
export const headSchema = z.object({ size: countSchema, root: z.string().regex(/^[0-9a-f]{64}$/) });

const anchorSchema = headSchema.extend({
  previousSize: countSchema,
  chainId: countSchema,
  blockNumber: countSchema,
  blockHash: bytes32Schema,
  transaction: bytes32Schema,
  final: z.boolean(),
});

/** The receipts of one log's anchors on one chain. */
export class AnchorStore {
  readonly #files: SizeFolder;

  constructor(dir: string, logId: Hex, chainId: number) {
    this.#files = new SizeFolder(join(dir, "anchors", logId, String(chainId)), "json");
  }

  /** The first anchor that covers the entry at `index`. */
  async covering(index: number): Promise<StoredAnchor | undefined> {
    for await (const anchor of this.#read(this.#files.above(index))) {
      return anchor.previousSize <= index ? anchor : undefined;
    }
    return undefined;
  }

  /** Largest first. */
  descending(): AsyncGenerator<StoredAnchor> {
    return this.#read(this.#files.descending());
  }

  /** The newest anchor, and the newest that is final. */
  async tip(): Promise<{ latest?: StoredAnchor; final?: StoredAnchor }> {
    let latest: StoredAnchor | undefined;
    for await (const anchor of this.descending()) {
      latest ??= anchor;
      if (anchor.final) return { latest, final: anchor };
    }
    return { latest };
  }

  /** Makes `anchors` all that is held above `size`. Gives the receipts that were moved or removed. */
  async replaceAbove(size: number, anchors: readonly StoredAnchor[]): Promise<StoredAnchor[]> {
    const bySize = new Map(anchors.map((anchor) => [anchor.size, anchor]));
    const corrected: StoredAnchor[] = [];
    for await (const held of this.#read(this.#files.above(size))) {
      const found = bySize.get(held.size);
      if (found?.blockHash !== held.blockHash || found.transaction !== held.transaction) corrected.push(held);
      else if (held.final || !found.final) bySize.delete(held.size);
      if (!found) await removeDurably(this.#files.path(held.size));
    }
    for (const anchor of bySize.values()) await writeStored(this.#files.path(anchor.size), anchor);
    return corrected;
  }

  async *#read(sizes: AsyncIterable<number>): AsyncGenerator<StoredAnchor> {
    for await (const size of sizes) {
      // A running lantern may remove a receipt between the listing and the reading.
      const anchor = await readStored(this.#files.path(size), anchorSchema);
      if (anchor) yield anchor;
    }
  }
}
