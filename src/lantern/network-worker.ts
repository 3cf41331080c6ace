import { setTimeout as sleep } from "node:timers/promises";
import type { Network } from "../chain/network";
import { openConnection } from "../chain/network-file";
import { messageOf } from "../core/errors";
import { RelayerClient } from "../relayer/client/relayer-client";
import { AnchorTracker } from "./anchor-tracker";
import { CheckpointSender } from "./checkpoint-sender";
import { Duty } from "./duty";
import { currentLog, type LogName } from "./identity";
import { relayerUrlOf, type Lane, type LanternContext } from "./lane";
import { sealedSize } from "./ledger-access";
import { codeOf, type Failure } from "./problem";
import { requireStanding } from "./standing";
import type { NetworkProgress } from "./status-file";
import { TimestampCollector } from "./timestamp-collector";
import type { TimestampStore } from "./timestamp-store";

export interface WorkerSettings {
  /** Gives the store of a log, which all networks share. */
  timestampsOf: (log: LogName) => TimestampStore;
  /** Where the last run left off. */
  progress?: NetworkProgress;
  /** Whether the other networks have had their chance to show a fork. */
  othersHeard: () => boolean;
}

interface LogWork {
  log: LogName;
  tracker: AnchorTracker;
  collector: TimestampCollector;
}

const POLL_MS = 20;

/** All work on one network, as three duties: a hanging node or calendar cannot delay an urgent pause. */
export class NetworkWorker {
  readonly sending = new Duty(() => this.#send());
  readonly tracking = new Duty(() => this.#track());
  readonly stamping = new Duty(() => this.#stamp());
  readonly duties = [this.sending, this.tracking, this.stamping];
  readonly sender: CheckpointSender;
  anchoredSize = 0;
  finalSize = 0;
  /** How far the timestamps are final. */
  stampedSize = 0;
  readonly #current: LogWork;
  readonly #closed: LogWork[];
  /** Which of the two has been compared with the ledger, or has failed to answer. */
  readonly #heard = { relayer: false, chain: false };
  #triedSize = 0;

  private constructor(
    readonly lane: Lane,
    private readonly settings: WorkerSettings,
  ) {
    const { progress, timestampsOf } = settings;
    const workOn = (log: LogName, cursor?: number): LogWork => ({
      log,
      tracker: new AnchorTracker(lane, log.id),
      collector: new TimestampCollector(lane, log.id, timestampsOf(log), cursor),
    });
    this.sender = new CheckpointSender(lane, progress?.acknowledgedSize);
    this.#current = workOn(currentLog(lane.identity), progress?.timestampCursor);
    this.#closed = lane.identity.logs.slice(0, -1).map((log) => workOn(log));
  }

  static async open(
    context: LanternContext,
    network: Network,
    settings: WorkerSettings,
  ): Promise<NetworkWorker> {
    const { signal } = context;
    const relayer = await RelayerClient.connect(relayerUrlOf(network), { signal });
    const connection = await openConnection(network, { signal });
    const worker = new NetworkWorker({ ...context, network, relayer, connection }, settings);
    await worker.#readAnchors();
    await worker.#readStamps();
    return worker;
  }

  get heard(): boolean {
    return this.#heard.relayer && this.#heard.chain;
  }

  /** Starts the duties that are due. `stampedSize` is how far the timestamps of any network are final. */
  tick(stampedSize: number): void {
    const { reader } = this.lane;
    const sealed = sealedSize(reader);
    const { roundMs = 0, stampRoundMs = 0 } = this.sender.info ?? {};
    const fresh = sealed > this.#triedSize;
    const urgent = fresh && reader.hasUrgentPast(this.#triedSize);
    const sendMs = fresh
      ? within(roundMs / 8, 200, 5_000)
      : Math.max(pace(roundMs, this.anchoredSize < sealed), 1_000);
    if (urgent || this.sending.isDue(sendMs)) void this.sending.run();
    if (this.tracking.isDue(pace(roundMs, this.finalSize < sealed))) void this.tracking.run();
    if (this.stamping.isDue(pace(stampRoundMs, stampedSize < sealed))) void this.stamping.run();
  }

  failures(duties = this.duties): Failure[] {
    return duties.flatMap(({ failure }) =>
      failure ? [{ network: this.lane.network, error: failure.error }] : [],
    );
  }

  progress(): NetworkProgress {
    const problems = new Map(this.failures().map(({ error }) => [messageOf(error), codeOf(error)]));
    return {
      chainId: this.lane.network.chainId,
      acknowledgedSize: this.sender.acknowledgedSize,
      anchoredSize: this.anchoredSize,
      finalSize: this.finalSize,
      timestampCursor: this.#current.collector.cursor,
      problems: [...problems].map(([message, code]) => ({ code, message })),
    };
  }

  async #send(): Promise<void> {
    const { reader, signal } = this.lane;
    this.#triedSize = sealedSize(reader);
    const status = await this.sender.compare().finally(() => (this.#heard.relayer = true));
    // The first signature waits for this network's chain to answer or fail; an urgent one waits only briefly.
    const mayGo = (): boolean => this.#heard.chain || reader.hasUrgentPast(status.head?.size ?? 0);
    while (!(this.settings.othersHeard() && mayGo())) await sleep(POLL_MS, undefined, { signal });
    await this.sender.send(status);
  }

  async #track(): Promise<void> {
    const { tracker } = this.#current;
    let view: Awaited<ReturnType<AnchorTracker["look"]>> | undefined;
    try {
      view = await tracker.look();
      if (view.state) await requireStanding(this.lane, view.state);
    } catch (error) {
      this.#heard.chain = true;
      // What was anchored before a fork or a revocation is evidence all the same. The verdict comes first.
      if (view) await tracker.update(view).catch(() => undefined);
      await this.#readAnchors();
      throw error;
    }
    this.#heard.chain = true;
    await tracker.update(view).finally(() => this.#readAnchors());
    for (const { log, tracker: earlier } of this.#closed) {
      const { final } = await earlier.store.tip();
      const lastGoodSize = log.lastGoodSizes?.[this.lane.network.chainId] ?? 0;
      if ((final?.size ?? 0) < lastGoodSize) await earlier.update(await earlier.look());
    }
  }

  async #stamp(): Promise<void> {
    await this.#current.collector.collect().finally(() => this.#readStamps());
    for (const { log, collector: earlier } of this.#closed) {
      const lastGoodSize = log.lastGoodSizes?.[this.lane.network.chainId] ?? 0;
      const { stampedSize, finalSize } = await earlier.store.tip();
      if (finalSize < Math.max(stampedSize, lastGoodSize)) await earlier.collect();
    }
  }

  async #readStamps(): Promise<void> {
    this.stampedSize = (await this.#current.collector.store.tip()).finalSize;
  }

  async #readAnchors(): Promise<void> {
    const { latest, final } = await this.#current.tracker.store.tip();
    [this.anchoredSize, this.finalSize] = [latest?.size ?? 0, final?.size ?? 0];
  }
}

/** How often to ask: a few times a round while something is awaited, and seldom otherwise. */
function pace(roundMs: number, awaiting: boolean): number {
  return awaiting ? within(roundMs / 8, 200, 30_000) : within(2 * roundMs, 2_000, 60_000);
}

function within(value: number, least: number, most: number): number {
  return Math.min(Math.max(value, least), most);
}
