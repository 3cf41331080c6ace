import type { Period } from "../subgraph/entities";

/** The `count` periods of `step` seconds that end with the one holding `now`, with zeros where nothing was anchored. */
export function fillPeriods(known: Period[], step: number, count: number, now: number): Period[] {
  const byStart = new Map(known.map((period) => [period.start, period]));
  const first = (Math.floor(now / step) - count + 1) * step;
  return Array.from({ length: count }, (_, at) => {
    const start = first + at * step;
    return byStart.get(start) ?? { start, records: 0, pauses: 0 };
  });
}

/** The top of an axis: a round number, whose half is whole, that no value passes. */
export function axisTop(values: number[]): number {
  const most = Math.max(2, ...values);
  const unit = 10 ** Math.floor(Math.log10(most));
  const tops = [1, 1.2, 1.6, 2, 3, 4, 6, 8, 10].map((factor) => Math.round(factor * unit));
  return tops.find((top) => top >= most && top % 2 === 0) ?? 10 * unit;
}
