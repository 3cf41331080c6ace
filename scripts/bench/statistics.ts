/** TML §4.1.1 */
export const BUDGET_MS = 2;

/** A distribution of times, in milliseconds. */
export interface Latency {
  samples: number;
  p50: number;
  p99: number;
  p999: number;
  max: number;
  /** How many samples took longer than the standard's 2 ms. */
  overBudget: number;
}

/** The nearest-rank percentile, so always a value that was measured. */
export function percentile(values: readonly number[], part: number): number {
  const value = values.toSorted((a, b) => a - b)[Math.ceil(part * values.length) - 1];
  if (value === undefined) throw new Error("nothing was measured");
  return value;
}

export function median(values: readonly number[]): number {
  return percentile(values, 0.5);
}

export function latencyOf(times: readonly number[]): Latency {
  const at = (part: number): number => rounded(percentile(times, part));
  const overBudget = times.filter((time) => time > BUDGET_MS).length;
  return { samples: times.length, p50: at(0.5), p99: at(0.99), p999: at(0.999), max: at(1), overBudget };
}

export function rounded(value: number): number {
  return Number(value.toPrecision(4));
}

/** Runs `work`, and gives its result with the milliseconds that it took. */
export async function timed<T>(work: () => T | Promise<T>): Promise<[T, number]> {
  const start = performance.now();
  const result = await work();
  return [result, performance.now() - start];
}
