import { checkDeployment } from "../../chain/deploy";
import { messageOf, TmlError } from "../../core/errors";
import { formPools } from "../pools";
import type { Service } from "../service";
import { readSetting, writeSetting } from "../store/settings";
import { checkBalance } from "./balance";
import { sendCalls } from "./calls";
import { sendCheckpoints } from "./checkpoints";
import { follow } from "./follower";
import { Outbox } from "./outbox";
import { sendPools } from "./pools";
import { prune } from "./retention";

const BALANCE_MS = 60_000;
const PRUNE_MS = 3_600_000;

/**
 * The one replica that spends gas. What is due follows from the database and the chain alone, so any step
 * may fail or be cut short, and the next tick, on any replica, goes on from there.
 */
export class Sender {
  leading = false;
  readonly #outbox: Outbox;
  readonly #standby: Outbox;
  #deploymentChecked = false;
  readonly #lastRun = new Map<string, number>();

  /** The store of `service` takes writes only from the sender, and that of `asStandby` from any replica. */
  constructor(
    private readonly service: Service,
    asStandby: Service,
  ) {
    this.#outbox = new Outbox(service);
    this.#standby = new Outbox(asStandby);
  }

  async tick(): Promise<void> {
    const { alerts, stopping } = this.service;
    try {
      if (await this.#lead()) await this.#work();
      else await this.#standBy();
      alerts.set("chain_failing", false);
      alerts.set("sender_failing", false);
    } catch (error) {
      if (stopping.aborted) return;
      alerts.set(error instanceof TmlError ? "chain_failing" : "sender_failing", messageOf(error));
    }
  }

  async #lead(): Promise<boolean> {
    const { store, metrics, log } = this.service;
    let leading = false;
    try {
      return (leading = await store.lead());
    } finally {
      if (leading !== this.leading)
        log.info(leading ? "this replica is the sender" : "this replica stands by");
      this.leading = leading;
      metrics.leader.set(Number(leading));
    }
  }

  async #standBy(): Promise<void> {
    const { alerts, log, stopping } = this.service;
    alerts.standDown();
    await this.#standby.raiseForSender().catch((error: unknown) => {
      if (!stopping.aborted) log.warn(`cannot raise this account's fees: ${messageOf(error)}`);
    });
  }

  async #work(): Promise<void> {
    const { service } = this;
    const { store, node, config, metrics } = service;
    const outbox = this.#outbox;
    const now = config.now();
    const round = now >= ((await readSetting(store.db, "round")) ?? 0) + config.roundMs;
    // A round stays due while the chain is away, which must not make a pool of every tick's roots.
    if (round) await this.#every("pools", config.roundMs, now, () => formPools(service));

    const head = await node.connection.head();
    // The start checks this only if the chain is there, and a call to a wrong address would still be paid for.
    if (!this.#deploymentChecked) await checkDeployment(node.connection);
    this.#deploymentChecked = true;
    if (!(await follow(service, head))) return service.wake();
    await outbox.tend(head);
    await sendCheckpoints(service, outbox, head, "urgent");
    if (round) {
      await sendCheckpoints(service, outbox, head, "all");
      // What a full outbox left over goes as soon as there is room.
      if (outbox.room > 0) await store.write((db) => writeSetting(db, "round", now));
      metrics.lastRound.set(now / 1_000);
    }
    await sendPools(service, outbox, head, { retry: round });
    await sendCalls(service, outbox, head);
    await this.#every("balance", BALANCE_MS, now, () => checkBalance(service, head));
    await this.#every("prune", PRUNE_MS, now, () => prune(service));
  }

  async #every(name: string, periodMs: number, now: number, work: () => Promise<void>): Promise<void> {
    if (now < (this.#lastRun.get(name) ?? -Infinity) + periodMs) return;
    await work();
    this.#lastRun.set(name, now);
  }
}
