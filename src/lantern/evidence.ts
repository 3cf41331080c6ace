import { existsSync } from "node:fs";
import { join } from "node:path";
import { toHex } from "../core/bytes";
import type { Hex } from "../core/checkpoint";
import { RejectedError } from "../core/errors";
import type { Head } from "../core/proof";
import { LedgerReader } from "../ledger/reader";
import { signedHead } from "./guard";
import { currentLog, readIdentity } from "./identity";
import { otsBytes, TimestampStore } from "./timestamp-store";

/** What a ledger's folder says of its own anchoring, for an audit to check. */
export interface StoredEvidence {
  /** Oldest first. */
  logIds: Hex[];
  /** The head that was last signed for the current log, and the one that the writer last wrote. */
  heads: ({ source: string } & (Head | { damage: string }))[];
  /** The current log's newest final timestamp. `root` is the digest of the `.ots` file. */
  timestamp?: Head & { ots: Uint8Array };
}

/**
 * Reads what `auditLog` can hold a log against, as `tml audit` does. A folder with nothing but a log has none of it.
 *
 * @example
 * const { status } = await auditLog("ledger", { ...(await storedEvidence("ledger")), network });
 */
export async function storedEvidence(dir: string): Promise<StoredEvidence> {
  const identity = await readIdentity(dir);
  if (!identity) return { logIds: [], heads: await lastWritten(dir) };
  const { id } = currentLog(identity);
  const store = new TimestampStore(dir, id);
  const [signed, stamp] = [await signedHead(dir, id), await store.get((await store.tip()).finalSize)];
  return {
    logIds: identity.logs.map((log) => log.id),
    heads: [...(signed ? [{ ...signed, source: "last signed" }] : []), ...(await lastWritten(dir))],
    timestamp: stamp && {
      size: stamp.size,
      root: toHex(stamp.timestamp.message),
      ots: otsBytes(stamp.timestamp),
    },
  };
}

/** No seal vouches for the newest batch, so offline only the writer's own memory can show an edit there. */
async function lastWritten(dir: string): Promise<StoredEvidence["heads"]> {
  const source = "last written";
  if (!["cache", "ledger.lock"].some((name) => existsSync(join(dir, name)))) return [];
  try {
    const reader = await LedgerReader.open(dir);
    return reader.size === 0 ? [] : [{ source, size: reader.size, root: reader.root() }];
  } catch (error) {
    if (!(error instanceof RejectedError)) throw error;
    return [{ source, damage: error.message }];
  }
}
