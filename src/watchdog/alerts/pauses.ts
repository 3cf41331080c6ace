import type { WatchedLog } from "../subgraph/entities";
import { counted, HOUR, number, percent } from "../wording";
import type { Finding } from "./alert";

/** A log's totals at some point of its history. */
interface Totals {
  records: number;
  pauses: number;
}

const START: Totals = { records: 0, pauses: 0 };
const SILENCE = { minSignals: 3, maxChance: 1e-4, timesLongest: 2 };
const SPIKE = { window: 3 * HOUR, minBaseline: 100, minPauses: 10, timesUsual: 3, minScore: 5 };

/**
 * LIT signals have ceased while records grow (TML §12.2). After k pauses in R records, a Poisson process of
 * unknown rate goes s more records without one with chance (R / (R + s))^k. Pauses come in bursts, so k is
 * divided by the log's own dispersion, and the silence must also dwarf the recent ones that ended.
 */
export function litCeased(log: WatchedLog): Finding | undefined {
  const silent = log.records - log.recordsAtLastLit;
  if (log.lastLitAt === null || log.litCount < SILENCE.minSignals) return undefined;
  const points = [...(log.litCount === log.signals.length ? [START] : []), ...log.signals.toReversed()];
  const stretches = between(points);
  const longest = Math.max(...stretches.map(({ records }) => records));
  const chance = (log.recordsAtLastLit / log.records) ** (log.pauses / dispersion(stretches));
  if (!(chance < SILENCE.maxChance && silent > SILENCE.timesLongest * longest)) return undefined;
  const expected = (silent * log.pauses) / log.recordsAtLastLit;
  return {
    kind: "lit-ceased",
    severity: "critical",
    episode: log.litCount,
    time: log.lastLitAt,
    message:
      `No pause in the last ${counted(silent, "record")}. At its earlier rate of ` +
      `${percent(log.pauses, log.recordsAtLastLit)}, about ${number(expected)} were due.`,
  };
}

/** Of the windows that end now and began in the last hours, the one that stands out most from all before it. */
export function pauseSpike(log: WatchedLog, now: number): Finding | undefined {
  const cuts = cutsOf(log);
  let best: Finding | undefined;
  let bestScore = SPIKE.minScore;
  for (const [at, before] of cuts.entries()) {
    if (before.time < now - SPIKE.window || before.records < SPIKE.minBaseline) continue;
    const [records, pauses] = [log.records - before.records, log.pauses - before.pauses];
    // One pause is added, so that a log that has never paused has a rate too.
    const expected = (records * (before.pauses + 1)) / before.records;
    if (pauses < SPIKE.minPauses || pauses < SPIKE.timesUsual * expected) continue;
    // The last factor is the uncertainty of the earlier rate itself.
    const variance = expected * dispersion(between(cuts.slice(0, at + 1))) * (1 + records / before.records);
    const score = (pauses - expected) / Math.sqrt(variance);
    if (!(score > bestScore)) continue;
    bestScore = score;
    best = {
      kind: "pause-spike",
      severity: "warning",
      episode: "current",
      time: before.time,
      message:
        `${number(pauses)} of the last ${counted(records, "record")} paused: ${percent(pauses, records)}, ` +
        `against ${percent(before.pauses, before.records)} before.`,
    };
  }
  return best;
}

/** The totals just before each recent hour and LIT anchor, from the oldest. */
function cutsOf(log: WatchedLog): (Totals & { time: number })[] {
  let { records, pauses } = log;
  const hours = log.hours.map((hour) => ({
    time: hour.start,
    records: (records -= hour.records),
    pauses: (pauses -= hour.pauses),
  }));
  const signals = log.signals.map((signal) => ({
    time: signal.timestamp,
    records: signal.records - signal.newRecords,
    pauses: signal.pauses - signal.newPauses,
  }));
  return [...signals, ...hours].sort((a, b) => a.records - b.records);
}

function between(points: Totals[]): Totals[] {
  return points
    .slice(1)
    .map(({ records, pauses }, at) => {
      const earlier = points[at] ?? START;
      return { records: records - earlier.records, pauses: pauses - earlier.pauses };
    })
    .filter(({ records }) => records > 0);
}

/** How many times more the counts vary than independent pauses would (Pearson's estimate), and at least 1. */
function dispersion(stretches: Totals[]): number {
  const sum = (term: (stretch: Totals) => number): number => stretches.reduce((all, s) => all + term(s), 0);
  const rate = sum(({ pauses }) => pauses) / sum(({ records }) => records);
  if (stretches.length < 2 || rate === 0) return 1;
  const chiSquare = sum(({ records, pauses }) => (pauses - rate * records) ** 2 / (rate * records));
  return Math.max(1, chiSquare / (stretches.length - 1));
}
