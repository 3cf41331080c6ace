import { setTimeout as sleep } from "node:timers/promises";
import { RejectedError, UnavailableError } from "../core/errors";
import { LedgerReader } from "../ledger/reader";
import { isMet, obstacles, type Goal } from "./goal";
import { requireIdentity } from "./identity";
import { Lantern, type LanternOptions } from "./lantern";
import { awaitTurn } from "./lantern-lock";
import { sealedSize } from "./ledger-access";
import { requireNetworks } from "./networks";
import { throwWorst } from "./problem";
import { isSealOverdue, sealIfIdle } from "./sealing";
import { ledgerStatus, type LedgerStatus } from "./status";

export interface AnchorOptions extends LanternOptions {
  /** Default `acknowledged`. */
  until?: Goal;
  /** Whether to seal the open batch when no writer runs. Default true. */
  seal?: boolean;
}

export type FollowOptions = Omit<AnchorOptions, "until">;

const TICK_MS = 100;
const REVIEW_TICKS = 10;

/**
 * Anchors all that the ledger holds now, on each of its networks. It throws `UnavailableError` while a relayer
 * is away, and `RejectedError` for a fork or a revoked key. If another lantern runs, it waits for that one.
 *
 * @example
 * const { anchoredSize } = await anchorLedger("ledger", { until: "final" });
 */
export function anchorLedger(dir: string, options: AnchorOptions = {}): Promise<LedgerStatus> {
  const { until = "acknowledged", seal = true, signal } = options;
  return withLedger(dir, async (reader) => {
    if (seal) await sealIfIdle(dir, reader, options.onNotice);
    const sealed = sealedSize(reader);
    if (sealed < reader.size) {
      const message = `${reader.size - sealed} entries are in the open batch, which the ledger's writer will seal`;
      options.onNotice?.({ level: "warning", code: "BATCH_OPEN", message });
    }
    const size = until === "acknowledged" ? sealed : reader.size;
    const lock = await awaitTurn(dir, reader, options, { until, size });
    try {
      if (lock) await reach(dir, reader, options, until, size);
    } catch (error) {
      if (!signal?.aborted) throw error;
      throw new UnavailableError("CANCELLED", `stopped before the ledger was ${until}; nothing is lost`);
    } finally {
      lock?.release();
    }
    return ledgerStatus(dir, { ...options, reader });
  });
}

/**
 * Anchors every batch as it is sealed, and an urgent pause at once, until `signal` aborts. It outlasts outages,
 * and throws `RejectedError` for a fork or a revoked key. If another lantern runs, it stands by.
 *
 * @example
 * await followLedger("ledger", { signal, onNotice: ({ message }) => console.error(message) });
 */
export function followLedger(dir: string, options: FollowOptions = {}): Promise<void> {
  return withLedger(dir, async (reader) => {
    const lock = await awaitTurn(dir, reader, options);
    try {
      await keepRunning(dir, reader, options, (lantern) => {
        const failures = lantern.failures();
        if (failures.some(({ error }) => error instanceof RejectedError)) throwWorst(failures);
        lantern.warnOf(failures);
        return false;
      });
    } finally {
      lock?.release();
    }
  }).catch((error: unknown) => {
    if (!options.signal?.aborted) throw error;
  });
}

async function withLedger<T>(dir: string, work: (reader: LedgerReader) => Promise<T>): Promise<T> {
  await requireIdentity(dir);
  await requireNetworks(dir);
  return work(await LedgerReader.open(dir));
}

async function reach(
  dir: string,
  reader: LedgerReader,
  options: AnchorOptions,
  until: Goal,
  size: number,
): Promise<void> {
  if (until !== "acknowledged") {
    return keepRunning(dir, reader, options, (lantern) => {
      throwWorst(obstacles(lantern, until, size), QUEUE_KEPT);
      lantern.warnOf(lantern.failures());
      return isMet(lantern, until, size);
    });
  }
  const lantern = await Lantern.open(dir, reader, options);
  try {
    await lantern.runOnce();
    await lantern.publish();
    options.signal?.throwIfAborted();
    // Once the relayer has it all, an outage of a node or a calendar only delays the receipts.
    const decisive = lantern.workers.flatMap((worker) => [
      ...worker.failures([worker.sending]),
      ...worker
        .failures([worker.tracking, worker.stamping])
        .filter(({ error }) => !(error instanceof UnavailableError)),
    ]);
    throwWorst(decisive, QUEUE_KEPT);
    lantern.warnOf(lantern.failures());
  } finally {
    await lantern.close();
  }
}

const QUEUE_KEPT = "the sealed batches stay queued: run tml anchor again";

async function keepRunning(
  dir: string,
  reader: LedgerReader,
  options: AnchorOptions,
  isDone: (lantern: Lantern) => boolean,
): Promise<void> {
  const { seal = true, now = Date.now, signal, onNotice } = options;
  let lantern = await Lantern.open(dir, reader, options);
  try {
    for (let tick = 1; ; tick++) {
      await reader.refresh();
      lantern.tick();
      await sleep(TICK_MS, undefined, { signal });
      if (tick % REVIEW_TICKS === 0) {
        if (seal && (await isSealOverdue(dir, reader, now()))) await sealIfIdle(dir, reader, onNotice);
        if (await lantern.isOutdated()) {
          await lantern.close();
          lantern = await Lantern.open(dir, reader, options);
        }
      }
      await lantern.publish();
      if (isDone(lantern)) return;
    }
  } finally {
    await lantern.publish().finally(() => lantern.close());
  }
}
