import { availableParallelism, freemem, loadavg, totalmem } from "node:os";
import { z } from "zod";
import type { Counts } from "../../controller/status";
import { InputError } from "../../core/errors";
import { quote } from "../../core/json-value";
import { conform } from "../../core/schema";
import { NAME } from "./action";
import { hasRange, READING, RISK_DOMAINS, type Reading } from "./risk";

const SOURCES = ["push", "host-load", "host-memory", "controller-errors", "controller-pauses"] as const;

export const FEED = READING.omit({ raw: true })
  .extend({
    /** Where readings come from. A number is a fixed reading. */
    source: z
      .union([z.enum(SOURCES), z.number()], `expected a fixed number, or one of ${SOURCES.join(", ")}`)
      .default("push"),
    domains: READING.shape.domains.default([...RISK_DOMAINS]),
    /** The readings that map to 0 and to 1. */
    min: READING.shape.min.default(0),
    max: READING.shape.max.default(1),
    weight: READING.shape.weight.default(1),
    /** How long a pushed reading holds. */
    maxAgeMs: z.int().positive().max(86_400_000).default(60_000),
    enabled: z.boolean().default(true),
  })
  .strict()
  .refine(hasRange, "min and max must differ");

/** One sensor of the context tensor (KTP §6.5). */
export type Feed = z.input<typeof FEED>;
export type CheckedFeed = z.output<typeof FEED>;

const PUSHED = z.record(NAME, z.number());
const RATE_WINDOW_MS = 60_000;
/** Rates are taken over at least this many requests, so that one pause in a quiet minute is no crisis. */
const LEAST_REQUESTS = 20;

/** The enabled feeds of an oracle, and their latest readings. */
export class Sensors {
  private readonly pushed = new Map<string, { value: number; time: number }>();
  private readonly snapshots: { counts: Counts; time: number }[] = [];

  constructor(
    private readonly feeds: CheckedFeed[],
    private readonly counts?: () => Counts,
  ) {
    const orphan = feeds.find(({ source }) => String(source).startsWith("controller-"));
    if (orphan && !counts) {
      throw new InputError(
        "BAD_FEED",
        `the feed ${orphan.id} needs an oracle that runs in a controller's gate`,
      );
    }
  }

  /** Takes all the readings or none. */
  push(readings: unknown, time: number): void {
    const entries = Object.entries(conform(PUSHED, readings, "the readings"));
    for (const [name] of entries) {
      if (!this.feeds.some(({ id, source }) => id === name && source === "push")) {
        throw new InputError("UNKNOWN_FEED", `the readings: no enabled push feed is named ${quote(name)}`);
      }
    }
    for (const [id, value] of entries) this.pushed.set(id, { value, time });
  }

  read(now: number): Reading[] {
    return this.feeds.map((feed) => {
      const { id, dimension, domains, min, max, weight } = feed;
      return { id, dimension, domains, min, max, weight, raw: this.raw(feed, now) };
    });
  }

  private raw({ id, source, maxAgeMs }: CheckedFeed, now: number): number | null {
    switch (source) {
      case "push": {
        const last = this.pushed.get(id);
        return last && now >= last.time && now - last.time <= maxAgeMs ? last.value : null;
      }
      case "host-load":
        // Windows has no load average, and reports 0.
        return process.platform === "win32" ? null : (loadavg()[0] as number) / availableParallelism();
      case "host-memory":
        return 1 - freemem() / totalmem();
      case "controller-errors":
        return this.rate("errors", now);
      case "controller-pauses":
        return this.rate("paused", now);
      default:
        return source;
    }
  }

  /** The share of the last minute's requests that ended as `kind`. */
  private rate(kind: "errors" | "paused", now: number): number | null {
    const { snapshots } = this;
    const counts = this.counts?.();
    if (!counts) return null;
    if (Math.abs(now - (snapshots.at(-1)?.time ?? -Infinity)) >= 1_000) {
      snapshots.push({ counts: { ...counts }, time: now });
    }
    while (now - (snapshots[1]?.time ?? now) >= RATE_WINDOW_MS) snapshots.shift();
    const since = (key: keyof Counts): number => counts[key] - (snapshots[0]?.counts[key] ?? 0);
    return since(kind) / Math.max(LEAST_REQUESTS, since("permitted") + since("paused") + since("refused"));
  }
}
