const SHAPE = /^\d{4}-\d\d-\d\dT(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d\.\d{3}Z$/;

// `Date` is slow enough to show in the ledger's throughput, and a log's times come in runs,
// so parsing remembers its last day and text, and formatting its last second and text.
let lastDay = { digits: 0, start: Number.NaN };
const lastParsed = { text: "", time: Number.NaN };
let lastSecond = { start: Number.NaN, text: "" };
const lastFormatted = { time: Number.NaN, text: "" };

/** The milliseconds of a TML §5.3 timestamp, or `undefined` unless it is a real instant from 1970 on. */
export function parseTimestamp(value: unknown): number | undefined {
  if (typeof value !== "string") return undefined;
  if (value !== lastParsed.text) {
    lastParsed.text = value;
    lastParsed.time = parse(value);
  }
  return lastParsed.time >= 0 ? lastParsed.time : undefined;
}

function parse(value: string): number {
  if (!SHAPE.test(value)) return Number.NaN;
  const digits = number(value, 0, 4) * 10_000 + number(value, 5, 7) * 100 + number(value, 8, 10);
  if (digits !== lastDay.digits) {
    const start = Date.parse(value.slice(0, 10));
    // Date.parse rolls 30 February over into March.
    lastDay = { digits, start: new Date(start).getUTCDate() === digits % 100 ? start : Number.NaN };
  }
  const seconds = (number(value, 11, 13) * 60 + number(value, 14, 16)) * 60 + number(value, 17, 19);
  return lastDay.start + seconds * 1000 + number(value, 20, 23);
}

/** The TML §5.3 form of a time in milliseconds. */
export function formatTimestamp(time: number): string {
  if (time === lastFormatted.time) return lastFormatted.text;
  const whole = Math.trunc(time);
  const start = Math.floor(whole / 1000) * 1000;
  if (start !== lastSecond.start) lastSecond = { start, text: new Date(start).toISOString().slice(0, -4) };
  lastFormatted.time = time;
  return (lastFormatted.text = `${lastSecond.text}${String(1000 + whole - start).slice(1)}Z`);
}

function number(text: string, from: number, to: number): number {
  let value = 0;
  for (let index = from; index < to; index++) value = value * 10 + text.charCodeAt(index) - 0x30;
  return value;
}
