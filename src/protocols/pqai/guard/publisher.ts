import { withinTime } from "../../../controller/deadline";
import { Turns } from "../../../controller/turns";
import { messageOf } from "../../../core/errors";
import type { Signals } from "./monitor";
import { publishTo, type Publication, type Registry } from "./registry";
import type { AlignmentState } from "./state";

const FIRST_RETRY_MS = 1_000;
const LAST_RETRY_MS = 300_000;
const STOP_TIMEOUT_MS = 10_000;

/** Publishes to registries behind the gate's back. Nothing that a registry does or says changes the local state. */
export class Publisher {
  readonly #turns = new Turns<Registry>();
  readonly #retries = new Map<Registry, NodeJS.Timeout>();
  /** What was mined and not yet handed to a caller of `publish`. */
  #sent: Publication[] = [];

  constructor(
    private readonly registries: readonly Registry[],
    private readonly state: AlignmentState,
    private readonly mayContact: () => boolean,
    private readonly alert: Signals["alert"],
  ) {}

  /** Starts publishing, and tries again with a growing delay until each registry is up to date. */
  start(): void {
    for (const registry of this.registries) this.persist(registry, FIRST_RETRY_MS);
  }

  /** Tries every registry once, and throws the first failure. */
  async publish(): Promise<Publication[]> {
    const outcomes = await Promise.allSettled(this.registries.map((registry) => this.update(registry)));
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
    return this.#sent.splice(0);
  }

  /** Gives a write that is under way some time to end, so that the next guard does not send it again. */
  async stop(): Promise<void> {
    for (const timer of this.#retries.values()) clearTimeout(timer);
    const idle = this.registries.map((registry) => this.#turns.take(registry, () => Promise.resolve()));
    await withinTime(Promise.all(idle), STOP_TIMEOUT_MS).catch(() => undefined);
  }

  private update(registry: Registry): Promise<void> {
    return this.#turns.take(registry, async () => {
      if (!this.mayContact()) return;
      for await (const sent of publishTo(registry, this.state.tenures)) {
        this.#sent = [...this.#sent, sent].slice(-1_000);
        if (!this.mayContact()) return;
      }
    });
  }

  private persist(registry: Registry, delayMs: number): void {
    clearTimeout(this.#retries.get(registry));
    this.update(registry).catch((error: unknown) => {
      if (!this.mayContact()) return;
      const { chainId } = registry.connection.network;
      this.alert(
        "PQAI_UNPUBLISHED",
        `the registry on chain ${chainId} is behind; retrying: ${messageOf(error)}`,
      );
      const retry = (): void => this.persist(registry, Math.min(2 * delayMs, LAST_RETRY_MS));
      clearTimeout(this.#retries.get(registry));
      this.#retries.set(registry, setTimeout(retry, delayMs).unref());
    });
  }
}
