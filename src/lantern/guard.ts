import { join } from "node:path";
import { z } from "zod";
import { addressSchema, sameHex } from "../chain/values";
import { fromHex } from "../core/bytes";
import type { Hex } from "../core/checkpoint";
import type { Head } from "../core/proof";
import { checkConsistency } from "../core/tree-proof";
import { readStored, writeStored } from "../io/stored";
import type { LedgerReader } from "../ledger/reader";
import { headSchema } from "./anchor-store";
import { forkError, holds } from "./history";

const memorySchema = z.object({
  signed: headSchema.optional(),
  /** A head that `signer` signed and the ledger lacked. It binds no other key, as a thief may have made it. */
  foreign: headSchema.extend({ signer: addressSchema }).optional(),
});

type Memory = z.infer<typeof memorySchema>;

function memoryPath(dir: string, logId: Hex): string {
  return join(dir, "anchors", logId, "signed.json");
}

/** The largest head that was signed for a log. */
export async function signedHead(dir: string, logId: Hex): Promise<Head | undefined> {
  return (await readStored(memoryPath(dir, logId), memorySchema))?.signed;
}

/**
 * The memory of what was signed for one log. Nothing is signed unless it lies on one history with all that
 * was signed before, and the memory is on disk before the signature exists.
 */
export class SigningGuard {
  readonly #paths: string[];
  #turn: Promise<unknown> = Promise.resolve();

  /** `copyFolder` holds a second memory, which a restore of the ledger's folder does not set back. */
  constructor(
    private readonly reader: LedgerReader,
    dir: string,
    logId: Hex,
    copyFolder?: string,
  ) {
    const copy = copyFolder === undefined ? [] : [join(copyFolder, `${logId}.json`)];
    this.#paths = [...copy, memoryPath(dir, logId)];
  }

  /** Throws `FORK` unless the ledger still holds all that was signed. */
  check(): Promise<void> {
    return this.#update(({ signed }) => {
      if (signed && !holds(this.reader, signed)) throw forkError(this.reader, signed, "it has signed");
      return undefined;
    });
  }

  /** Resolves once `signer` may sign `head`, and otherwise throws `FORK`. */
  admit({ size, root }: Head, signer: Hex): Promise<void> {
    return this.#update((memory) => {
      const { signed, foreign } = memory;
      if (foreign && sameHex(foreign.signer, signer) && !this.#agree(foreign, { size, root })) {
        throw forkError(this.reader, foreign, "the signing key has signed");
      }
      if (signed && !this.#agree(signed, { size, root }))
        throw forkError(this.reader, signed, "it has signed");
      return size > (signed?.size ?? 0) ? { ...memory, signed: { size, root } } : undefined;
    });
  }

  /** Keeps a head that the ledger lacks, so that it still binds while the network that showed it is away. */
  noteForeign({ size, root }: Head, signer: Hex): Promise<void> {
    return this.#update((memory) => ({ ...memory, foreign: { size, root, signer } }));
  }

  /** By proof and not by look-up, so that the answer holds whatever happens to the ledger's files. */
  #agree(a: Head, b: Head): boolean {
    const [older, newer] = a.size <= b.size ? [a, b] : [b, a];
    if (newer.size > this.reader.size) return false;
    return checkConsistency(
      { size: older.size, root: fromHex(older.root) },
      { size: newer.size, root: fromHex(newer.root) },
      this.reader.consistency(older.size, newer.size).map(fromHex),
    );
  }

  /** Runs `change` on every copy before any is written, and for one caller at a time. */
  #update(change: (memory: Memory) => Memory | undefined): Promise<void> {
    const updating = this.#turn.then(async () => {
      const changed = new Map<string, Memory | undefined>();
      for (const path of this.#paths) changed.set(path, change((await readStored(path, memorySchema)) ?? {}));
      for (const [path, memory] of changed) if (memory) await writeStored(path, memory);
    });
    this.#turn = updating.catch(() => undefined);
    return updating;
  }
}
