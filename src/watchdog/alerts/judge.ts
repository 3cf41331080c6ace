import type { WatchedLog } from "../subgraph/entities";
import { DAY, isoTime, MINUTE } from "../wording";
import { byUrgency, type Alert } from "./alert";
import { anchorsCeased } from "./cadence";
import { litCeased, pauseSpike } from "./pauses";
import { endings, profiles, revocations } from "./registries";

export interface Thresholds {
  /** How long a rotation, revocation or closing stays an alert. Default 7 days. */
  sinceMs?: number;
  /** No shorter silence counts as anchors ceasing. Default 10 minutes. */
  quietAfterMs?: number;
  /** How far the indexer may trail the chain. Default 5 minutes. */
  maxLagMs?: number;
}

export const DEFAULT_THRESHOLDS: Required<Thresholds> = {
  sinceMs: 7 * DAY * 1_000,
  quietAfterMs: 10 * MINUTE * 1_000,
  maxLagMs: 5 * MINUTE * 1_000,
};

/** A log's alerts. `now` is the time of the block at which it was read, so a late indexer makes no log look quiet. */
export function judgeLog(log: WatchedLog, now: number, thresholds: Thresholds = {}): Alert[] {
  const { sinceMs = DEFAULT_THRESHOLDS.sinceMs, quietAfterMs = DEFAULT_THRESHOLDS.quietAfterMs } = thresholds;
  const from = now - sinceMs / 1_000;
  const findings = [...revocations(log, from), ...endings(log, from)];
  if (log.closedAt === null) {
    const traffic = [litCeased(log), pauseSpike(log, now), anchorsCeased(log, now, quietAfterMs / 1_000)];
    findings.push(...traffic.filter((finding) => finding !== undefined), ...profiles(log, from, now));
  }
  const { id, name, owner } = log;
  return findings
    .map(({ kind, severity, episode, time, message }) => ({
      id: `${kind}:${id}:${episode}`,
      kind,
      severity,
      since: isoTime(time),
      message,
      log: { id, name, owner },
    }))
    .sort(byUrgency);
}
