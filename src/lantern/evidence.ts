import { toHex } from "../core/bytes";
import type { Hex } from "../core/checkpoint";
import type { Head } from "../core/proof";
import { signedHead } from "./guard";
import { currentLog, readIdentity } from "./identity";
import { otsBytes, TimestampStore } from "./timestamp-store";

/** What a ledger's folder says of its own anchoring, for an audit to check. */
export interface StoredEvidence {
  /** Oldest first. */
  logIds: Hex[];
  /** The largest head signed for the current log, if any. */
  signed: Head[];
  /** The current log's newest final timestamp. `root` is the digest of the `.ots` file. */
  timestamp?: Head & { ots: Uint8Array };
}

/**
 * Reads what an audit can hold a log against. A folder with nothing but a log has none of it.
 *
 * @example
 * const { logIds } = await storedEvidence("ledger");
 */
export async function storedEvidence(dir: string): Promise<StoredEvidence> {
  const identity = await readIdentity(dir);
  if (!identity) return { logIds: [], signed: [] };
  const { id } = currentLog(identity);
  const store = new TimestampStore(dir, id);
  const [signed, stamp] = [await signedHead(dir, id), await store.get((await store.tip()).finalSize)];
  return {
    logIds: identity.logs.map((log) => log.id),
    signed: signed ? [signed] : [],
    timestamp: stamp && {
      size: stamp.size,
      root: toHex(stamp.timestamp.message),
      ots: otsBytes(stamp.timestamp),
    },
  };
}
