import { badField } from "../core/field";
import { diskWith, type Disk } from "./disk";
import type { KeyStore } from "./privacy/key-store";

/** Something that an operator should know, though the ledger carries on. */
export interface LedgerWarning {
  code: "TORN_LINE" | "SEQUENCE_GAP" | "CACHE_NOT_SAVED";
  message: string;
}

export interface LedgerOptions {
  /** Seal at this many records. Default 1,024 (TML §7.3). */
  batchRecords?: number;
  /** Seal a batch this long after its first entry. Default 60 s. */
  sealAfterMs?: number;
  /** Close a segment at the first seal past this size, and seal early at twice this size. Default 32 MiB. */
  segmentBytes?: number;
  /** Close a segment this long after its first entry. Default 24 hours. */
  segmentAgeMs?: number;
  /** How long to wait for another writer to finish. Default 2 s. */
  lockWaitMs?: number;
  /** What a second writer is told of this one, such as `tml serve`. */
  holder?: string;
  /** Default: the file `privacy/keys`. The ledger closes the store when it is closed itself. */
  keyStore?: KeyStore;
  /** Default: `process.emitWarning`. */
  onWarning?: (warning: LedgerWarning) => void;
  /** The wall clock, in milliseconds. */
  now?: () => number;
  disk?: Partial<Disk>;
}

export type WriterOptions = Required<Omit<LedgerOptions, "keyStore">> & { disk: Disk };

export function writerOptions(given: LedgerOptions): WriterOptions {
  const {
    batchRecords = 1024,
    sealAfterMs = 60_000,
    segmentBytes = 32 * 1024 * 1024,
    segmentAgeMs = 86_400_000,
    lockWaitMs = 2_000,
    holder = "another writer",
    onWarning = ({ code, message }) => process.emitWarning(message, { code }),
    now = Date.now,
  } = given;
  const limits = { batchRecords, sealAfterMs, segmentBytes, segmentAgeMs };
  for (const [name, value] of Object.entries(limits)) if (!(value >= 1)) badField(name, "at least 1", value);
  if (!(lockWaitMs >= 0)) badField("lockWaitMs", "at least 0", lockWaitMs);
  return { ...limits, lockWaitMs, holder, onWarning, now, disk: diskWith(given.disk) };
}
