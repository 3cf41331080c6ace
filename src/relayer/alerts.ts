import type { Logger } from "pino";
import { messageOf } from "../core/errors";
import { postWebhook } from "../io/webhook";
import type { Metrics } from "./metrics";

const NAMES = [
  "chain_failing",
  "sender_failing",
  "calendars_failing",
  "balance_low",
  "transaction_stuck",
  "timestamp_overdue",
] as const;

export type AlertName = (typeof NAMES)[number];

/** Conditions that need an operator. Each change is logged, shown as a metric and sent to the webhook. */
export class Alerts {
  readonly #raised = new Set<AlertName>();
  #delivered: Promise<void> = Promise.resolve();

  constructor(
    private readonly log: Logger,
    private readonly metrics: Metrics,
    private readonly webhookUrl?: string,
  ) {
    for (const name of NAMES) metrics.alerts.set({ name }, 0);
  }

  get raised(): AlertName[] {
    return [...this.#raised];
  }

  /** Raises the alert if there is a `problem`, and otherwise clears it. */
  set(name: AlertName, problem: string | false): void {
    const raised = problem !== false;
    if (raised === this.#raised.has(name)) return;
    this.#raised[raised ? "add" : "delete"](name);
    this.metrics.alerts.set({ name }, Number(raised));
    const message = raised ? problem : "alert cleared";
    this.log[raised ? "warn" : "info"]({ alert: name, raised }, message);
    const url = this.webhookUrl;
    if (url === undefined) return;
    this.#delivered = this.#delivered
      .then(() => postWebhook(url, { source: "tml-relayer", alert: name, raised, message }))
      .catch((error: unknown) => this.log.error({ alert: name }, messageOf(error)));
  }

  /** Drops every alert without calling it cleared: the replica that now sends is the judge of that. */
  standDown(): void {
    for (const name of this.#raised) this.metrics.alerts.set({ name }, 0);
    this.#raised.clear();
  }

  /** Resolves once the webhook has been sent every change so far. */
  delivered(): Promise<void> {
    return this.#delivered;
  }
}
