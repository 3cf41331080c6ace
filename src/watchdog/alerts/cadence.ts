import type { WatchedLog } from "../subgraph/entities";
import { DAY, HOUR, span } from "../wording";
import type { Finding } from "./alert";

const TIMES_LONGEST = 3;

/** With fewer anchors, a log has no rhythm to be judged by, and is given a day. */
const MIN_ANCHORS = 3;

/** A log has not anchored for far longer than it lately has, and for at least `minimum` seconds. */
export function anchorsCeased(log: WatchedLog, now: number, minimum: number): Finding | undefined {
  if (log.lastAnchorAt === null) return undefined;
  const longest = Math.max(
    longestGap(log.anchors.map(({ timestamp }) => timestamp)),
    // The hours reach further back than the anchors, to the log's nights and weekends.
    longestGap(log.hours.map(({ start }) => start)) - HOUR,
  );
  const known = log.anchorCount >= MIN_ANCHORS;
  const silence = now - log.lastAnchorAt;
  if (silence <= Math.max(minimum, TIMES_LONGEST * longest, known ? 0 : DAY)) return undefined;
  return {
    kind: "anchors-ceased",
    severity: "critical",
    episode: log.anchorCount,
    time: log.lastAnchorAt,
    message: `No anchor for ${span(silence)}.${known ? ` Its longest recent gap was ${span(longest)}.` : ""}`,
  };
}

function longestGap(newestFirst: number[]): number {
  return Math.max(0, ...newestFirst.map((time, at) => time - (newestFirst[at + 1] ?? time)));
}
