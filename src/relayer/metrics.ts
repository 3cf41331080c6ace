import { Counter, Gauge, Histogram, Registry } from "prom-client";

/** One replica's Prometheus metrics. No label takes a value that a client chooses. */
export class Metrics {
  readonly registry = new Registry();

  readonly requests = new Histogram({
    ...this.#named("request_seconds", "Time to answer a request."),
    labelNames: ["route", "status"],
    buckets: [0.005, 0.025, 0.1, 0.5, 2.5, 10],
  });
  readonly accepted = new Counter({
    ...this.#named("accepted_total", "New checkpoints, roots and calls stored."),
    labelNames: ["kind"],
  });
  readonly transactions = new Counter({
    ...this.#named("transactions_total", "Transactions by what happened to them."),
    labelNames: ["event"],
  });
  readonly gasUsed = new Counter(this.#named("gas_used_total", "Gas used by mined transactions."));
  readonly reorgs = new Counter(
    this.#named("reorgs_total", "Reorganisations that replaced an indexed block."),
  );
  readonly conflicts = new Counter(
    this.#named("conflicts_total", "Pairs of conflicting checkpoints stored."),
  );
  readonly stamps = new Counter({
    ...this.#named("stamps_total", "OpenTimestamps aggregates by what happened to them."),
    labelNames: ["event"],
  });
  readonly leader = new Gauge(this.#named("leader", "1 while this replica is the sender."));
  readonly balance = new Gauge(
    this.#named("balance_wei", "The paying account's balance, as the sender saw it."),
  );
  readonly indexedBlock = new Gauge(this.#named("indexed_block", "The last block that the sender indexed."));
  readonly lastRound = new Gauge(
    this.#named("last_round_timestamp_seconds", "When this replica last ran a round."),
  );
  readonly waiting = new Gauge({
    ...this.#named("waiting", "Work that is not done yet, as the sender saw it."),
    labelNames: ["kind"],
  });
  readonly alerts = new Gauge({
    ...this.#named("alert", "1 while an alert is raised."),
    labelNames: ["name"],
  });

  readonly cpu = new Gauge({
    ...this.#named("cpu_seconds", "Processor time that this process has used."),
    collect() {
      const { user, system } = process.cpuUsage();
      this.set((user + system) / 1e6);
    },
  });
  readonly memory = new Gauge({
    ...this.#named("resident_bytes", "Memory that this process holds."),
    collect() {
      this.set(process.memoryUsage.rss());
    },
  });

  #named(name: string, help: string): { name: string; help: string; registers: Registry[] } {
    return { name: `tml_relayer_${name}`, help, registers: [this.registry] };
  }
}
