import { Counter, Gauge, Histogram, Registry } from "prom-client";
import type { Controller } from "../controller";

export interface Metrics {
  registry: Registry;
  observe(route: string, status: number, seconds: number): void;
}

/** Totals are read from the controller when scraped, so a decision pays for none of them. */
export function createMetrics(controller: Controller): Metrics {
  const registry = new Registry();
  const registers = [registry];
  const gauge = (name: string, help: string, read: () => number): Gauge =>
    new Gauge({
      name,
      help,
      registers,
      collect() {
        this.set(read());
      },
    });
  gauge("tml_halted", "1 while every request is refused.", () =>
    Number(controller.status().halt !== undefined),
  );
  gauge("tml_log_entries", "Entries in the log.", () => controller.status().size);
  gauge("tml_pending_reviews", "Pauses that await review.", () => controller.status().pendingReviews);
  gauge(
    "tml_unanchored_seconds",
    "Age of the oldest batch that is not anchored.",
    () => (controller.status().unanchoredMs ?? 0) / 1000,
  );
  const outcomes = new Counter({
    name: "tml_decisions_total",
    help: "Decisions since the start, by outcome. `errors` overlaps `refused`.",
    labelNames: ["outcome"],
    registers,
    collect() {
      outcomes.reset();
      for (const [outcome, total] of Object.entries(controller.status().counts))
        outcomes.inc({ outcome }, total as number);
    },
  });
  const durations = new Histogram({
    name: "tml_request_seconds",
    help: "Time taken to answer a request.",
    labelNames: ["route", "status"],
    buckets: [0.0005, 0.001, 0.002, 0.005, 0.02, 0.1, 1, 10],
    registers,
  });
  return { registry, observe: (route, status, seconds) => durations.observe({ route, status }, seconds) };
}
