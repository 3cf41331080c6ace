import { InvalidArgumentError } from "commander";

/** Parses a whole number from 0 up. */
export function count(text: string): number {
  if (!/^\d+$/.test(text) || !Number.isSafeInteger(Number(text))) {
    throw new InvalidArgumentError("Expected a whole number.");
  }
  return Number(text);
}

export function port(text: string): number {
  if (count(text) > 65_535) throw new InvalidArgumentError("Expected a port from 0 to 65535.");
  return Number(text);
}

const UNITS: Record<string, number> = { ms: 1, s: 1_000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** Parses a duration such as `90s` or `6h` into milliseconds. */
export function duration(text: string): number {
  const [, amount, unit = ""] = /^(\d{1,9}(?:\.\d+)?)(ms|s|m|h|d)$/.exec(text) ?? [];
  const milliseconds = Math.round(Number(amount) * (UNITS[unit] ?? Number.NaN));
  if (!(milliseconds > 0)) throw new InvalidArgumentError("Expected a duration such as 30s, 10m, 6h or 7d.");
  return milliseconds;
}

/** Collects an option that may be given more than once. */
export function repeated(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}
