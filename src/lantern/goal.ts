import { UnavailableError } from "../core/errors";
import type { Duty } from "./duty";
import type { Lantern } from "./lantern";
import type { NetworkWorker } from "./network-worker";
import type { Failure } from "./problem";

/**
 * - `acknowledged`: every relayer has the newest checkpoint on its disk.
 * - `anchored`: it is on every chain.
 * - `final`: it is final on every chain, and has a Bitcoin timestamp with six confirmations.
 */
export type Goal = "acknowledged" | "anchored" | "final";

/** How long a service may fail before a wait is given up: briefly if it never answered, longer if it did. */
const PATIENCE_MS = { never: 3_000, before: 30_000 };

function isAnchored(worker: NetworkWorker, until: Goal, size: number): boolean {
  // Stored receipts count only once the chain has confirmed them in this run.
  const { succeeded, failure } = worker.tracking;
  return succeeded && !failure && (until === "final" ? worker.finalSize : worker.anchoredSize) >= size;
}

function isStamped(lantern: Lantern, until: Goal, size: number): boolean {
  return until !== "final" || lantern.stampedSize >= size;
}

export function isMet(lantern: Lantern, until: Goal, size: number): boolean {
  const settled = (worker: NetworkWorker): boolean =>
    isAnchored(worker, until, size) && (worker.sending.succeeded || worker.sending.failure !== undefined);
  return lantern.workers.every(settled) && isStamped(lantern, until, size);
}

/** Why waiting is of no more use. An outage counts only when no other network has anything left to do. */
export function obstacles(lantern: Lantern, until: Goal, size: number): Failure[] {
  const hard = lantern.failures().filter(({ error }) => !(error instanceof UnavailableError));
  if (hard.length > 0) return hard;
  const { workers } = lantern;
  const outages = workers
    .filter((worker) => !isAnchored(worker, until, size))
    .map((worker) => {
      const needed = worker.anchoredSize < size ? [worker.sending, worker.tracking] : [worker.tracking];
      return worker.failures(needed.filter(isHopeless));
    });
  const stamping = isStamped(lantern, until, size) ? [] : workers.map(stampingObstacles);
  const waiting = outages.some(({ length }) => length === 0) || stamping.some(({ length }) => length === 0);
  return waiting ? [] : [...outages, ...stamping].flat();
}

function isHopeless(duty: Duty): boolean {
  return duty.failingMs() > (duty.succeeded ? PATIENCE_MS.before : PATIENCE_MS.never);
}

function stampingObstacles(worker: NetworkWorker): Failure[] {
  const { network } = worker.lane;
  const lack = (message: string): Failure[] => [
    { network, error: new UnavailableError("NO_TIMESTAMPS", message) },
  ];
  if (worker.sender.info?.calendars === 0)
    return lack("the relayer has no calendars, so it makes no timestamp");
  if (!network.bitcoin) return lack("the network file has no Bitcoin source to check a timestamp against");
  return worker.failures([worker.sending, worker.stamping].filter(isHopeless));
}
