export const MINUTE = 60;
export const HOUR = 3_600;
export const DAY = 86_400;

const LAST_DATE = Date.UTC(9999, 11, 31) / 1_000;
const COUNT = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const PERCENT = new Intl.NumberFormat("en-US", { style: "percent", maximumSignificantDigits: 2 });

/** Unix seconds as RFC 3339. A stranger may claim any time, so it stops at the year 9999. */
export function isoTime(seconds: number): string {
  return new Date(Math.min(seconds, LAST_DATE) * 1_000).toISOString().replace(/\.\d+/, "");
}

/** Such as `2026-03-01 14:05 UTC`. */
export function dateTime(seconds: number): string {
  return `${isoTime(seconds).slice(0, 16).replace("T", " ")} UTC`;
}

/** Such as `41 hours`. */
export function span(seconds: number): string {
  if (seconds < MINUTE) return "under a minute";
  if (seconds < 55 * MINUTE) return counted(seconds / MINUTE, "minute");
  return seconds < 3 * DAY ? counted(seconds / HOUR, "hour") : counted(seconds / DAY, "day");
}

export function ago(time: number | null, now: number): string {
  return time === null
    ? "never"
    : now - time < MINUTE
      ? "just now"
      : `${span(now - time).replace(/minutes?/, "min")} ago`;
}

export function number(value: number): string {
  return COUNT.format(value);
}

export function counted(value: number, noun: string): string {
  return `${number(value)} ${noun}${Math.round(value) === 1 ? "" : "s"}`;
}

export function percent(part: number, whole: number): string {
  return whole > 0 ? PERCENT.format(part / whole) : "–";
}

export function shortHex(hex: string): string {
  return `${hex.slice(0, 8)}…${hex.slice(-6)}`;
}

/** The address in a key's id, if the key is one. */
export function keyAddress(id: string): string | undefined {
  return /^0x0{24}/.test(id) ? `0x${id.slice(26)}` : undefined;
}

export function shortKey(id: string): string {
  return shortHex(keyAddress(id) ?? id);
}

/** A stranger's text with the characters that hide, reorder or break it made visible. */
export function visible(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (mark) => `\\u{${mark.codePointAt(0)?.toString(16)}}`);
}

/** A stranger's text inside a sentence of ours. */
export function quoted(text: string): string {
  const kept = Array.from(text).slice(0, 120).join("");
  return `“${visible(kept).replaceAll("”", '"')}${kept === text ? "" : "…"}”`;
}
