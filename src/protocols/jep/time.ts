import { withinTime } from "../../controller/deadline";
import { InputError } from "../../core/errors";

/** An independent clock, such as an NTS client, a transparency service or a TPM. */
export interface TimeSource {
  name: string;
  /** Milliseconds since 1970. */
  read(): number | Promise<number>;
}

export interface TimeOptions {
  /** Default 5 s. */
  toleranceMs?: number;
  /** How long a source may take. Default 1 s. */
  timeoutMs?: number;
}

export interface AgreedTime {
  time: number;
  /** `SUSPECTED` calls for a review. `time_unverified` means that fewer than two sources answered. */
  status: "agreed" | "SUSPECTED" | "time_unverified";
  readings: { name: string; time: number }[];
}

export const TOLERANCE_MS = 5_000;

export function checkSources(sources: readonly TimeSource[]): void {
  if (new Set(sources.map(({ name }) => name)).size >= Math.max(2, sources.length)) return;
  throw new InputError("BAD_TIME_SOURCES", "give at least two time sources, each with a name of its own");
}

/**
 * The time on which several sources agree (JEP §4.7).
 *
 * @example
 * const { time, status } = await agreeOnTime([nts, tpm, transparencyLog]);
 */
export async function agreeOnTime(
  sources: readonly TimeSource[],
  options: TimeOptions = {},
): Promise<AgreedTime> {
  const { toleranceMs = TOLERANCE_MS, timeoutMs = 1_000 } = options;
  checkSources(sources);
  const answers = await Promise.allSettled(
    sources.map(async (source) => ({
      name: source.name,
      time: await withinTime(Promise.resolve(source.read()), timeoutMs),
    })),
  );
  const readings = answers.flatMap((answer) =>
    answer.status === "fulfilled" && Number.isFinite(answer.value.time) ? [answer.value] : [],
  );
  const times = readings.map(({ time }) => time).sort((a, b) => a - b);
  if (times.length < 2) {
    const time = times[0] ?? Math.round(performance.timeOrigin + performance.now());
    return { time, status: "time_unverified", readings };
  }
  const middle = median(times);
  const kept = times.filter((time) => Math.abs(time - middle) <= 2 * toleranceMs);
  const agreed = kept.length > times.length / 2 && Math.max(...kept) - Math.min(...kept) <= toleranceMs;
  return { time: agreed ? median(kept) : middle, status: agreed ? "agreed" : "SUSPECTED", readings };
}

function median(sorted: number[]): number {
  const middle = (sorted.length - 1) / 2;
  return Math.round(((sorted[Math.floor(middle)] as number) + (sorted[Math.ceil(middle)] as number)) / 2);
}
