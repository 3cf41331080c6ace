import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { UnavailableError } from "../core/errors";
import { tryFileLock, type Lock } from "../io/file-lock";
import type { LedgerReader } from "../ledger/reader";
import type { Goal } from "./goal";
import type { LanternOptions } from "./lantern";
import { ledgerStatus, type LedgerStatus } from "./status";

const POLL_MS = 200;
/** How long the running lantern may fail, or take over an acknowledgement, before the wait is given up. */
const PATIENCE_MS = 10_000;

/**
 * Takes the lock that allows one lantern for each ledger. While another holds it, this waits: for the lock, or
 * for that lantern to reach `goal`, in which case it gives `undefined`.
 */
export async function awaitTurn(
  dir: string,
  reader: LedgerReader,
  { signal, onNotice }: LanternOptions,
  goal?: { until: Goal; size: number },
): Promise<Lock | undefined> {
  for (let polls = 0, troubledMs = 0; ; polls++) {
    const lock = tryFileLock(join(dir, "anchors", "lantern.lock"));
    if (lock) return lock;
    if (polls === 0) {
      const message = `another lantern is anchoring this ledger, so this one ${goal ? "waits for it" : "stands by"}`;
      onNotice?.({ level: "info", code: "LANTERN_RUNNING", message });
    }
    if (goal) {
      const status = await ledgerStatus(dir, { reader });
      const problems = status.networks.flatMap(({ label, problems }) =>
        problems.map(({ message }) => `${label}: ${message}`),
      );
      if (hasReached(status, goal.until, goal.size)) return undefined;
      troubledMs = problems.length > 0 || goal.until === "acknowledged" ? troubledMs + POLL_MS : 0;
      if (troubledMs > PATIENCE_MS) {
        const message = [`the lantern that is running has not got the ledger ${goal.until}`, ...problems];
        throw new UnavailableError("LANTERN_RUNNING", message.join("; "));
      }
    }
    await sleep(POLL_MS, undefined, { signal });
  }
}

function hasReached({ networks, timestamps }: LedgerStatus, until: Goal, size: number): boolean {
  const field = `${until}Size` as const;
  return (
    networks.every((network) => network[field] >= size) && (until !== "final" || timestamps.finalSize >= size)
  );
}
