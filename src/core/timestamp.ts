const SHAPE = /^\d{4}-\d\d-\d\dT(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d\.\d{3}Z$/;

/** The milliseconds of a TML §5.3 timestamp, or `undefined` unless it is a real instant from 1970 on. */
export function parseTimestamp(value: unknown): number | undefined {
  if (typeof value !== "string" || !SHAPE.test(value)) return undefined;
  const time = Date.parse(value);
  if (!(time >= 0)) return undefined;
  // Date.parse rolls 30 February over into March.
  const day = Number(value.slice(8, 10));
  return day <= 28 || new Date(time).getUTCDate() === day ? time : undefined;
}

/** The TML §5.3 form of a time in milliseconds. */
export function formatTimestamp(time: number): string {
  return new Date(time).toISOString();
}
