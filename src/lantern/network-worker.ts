import type { Network } from "../chain/network";
import { openConnection } from "../chain/network-file";
import { messageOf } from "../core/errors";
import { RelayerClient } from "../relayer/client/relayer-client";
import { AnchorTracker } from "./anchor-tracker";
import { CheckpointSender } from "./checkpoint-sender";
import { Duty } from "./duty";
import { currentLog } from "./identity";
import { relayerUrlOf, type Lane, type LanternContext } from "./lane";
import { sealedSize } from "./ledger-access";
import { codeOf, type Failure } from "./problem";
import { requireStanding } from "./standing";
import type { NetworkProgress } from "./status-file";
import { TimestampCollector } from "./timestamp-collector";
import type { TimestampStore } from "./timestamp-store";

/** The least time between two checkpoints, unless one is urgent. */
const MIN_SEND_MS = 1_000;

export interface WorkerSettings {
  /** One for each of the ledger's logs, in order. All networks share them. */
  timestamps: TimestampStore[];
  /** Where the last run left off. */
  progress?: NetworkProgress;
  /** Resolves once the other networks have had their chance to show a fork. */
  mayFirstSign: () => Promise<unknown>;
}

/** All work on one network, as three duties: a hanging node or calendar cannot delay an urgent pause. */
export class NetworkWorker {
  readonly sending = new Duty(() => this.#send());
  readonly tracking = new Duty(() => this.#track());
  readonly stamping = new Duty(() => this.#stamp());
  readonly duties = [this.sending, this.tracking, this.stamping];
  /** Resolves once relayer and chain have each been compared with the ledger, or have failed. */
  readonly compared: Promise<unknown>;
  readonly sender: CheckpointSender;
  readonly collector: TimestampCollector;
  anchoredSize: number;
  finalSize: number;
  readonly #tracker: AnchorTracker;
  readonly #closedLogs: {
    tracker: AnchorTracker;
    collector: TimestampCollector;
    store: TimestampStore;
    lastGoodSize: number;
  }[];
  #triedSize = 0;
  #relayerCompared = (): void => undefined;
  #chainCompared = (): void => undefined;

  private constructor(
    readonly lane: Lane,
    private readonly settings: WorkerSettings,
  ) {
    const { progress, timestamps } = settings;
    const { id } = currentLog(lane.identity);
    const storeAt = (position: number): TimestampStore => timestamps.at(position) as TimestampStore;
    this.sender = new CheckpointSender(lane, progress?.acknowledgedSize);
    this.#tracker = new AnchorTracker(lane, id);
    this.collector = new TimestampCollector(lane, id, storeAt(-1), progress?.timestampCursor);
    this.#closedLogs = lane.identity.logs.slice(0, -1).map((log, position) => ({
      tracker: new AnchorTracker(lane, log.id),
      collector: new TimestampCollector(lane, log.id, storeAt(position)),
      store: storeAt(position),
      lastGoodSize: log.lastGoodSizes?.[lane.network.chainId] ?? 0,
    }));
    this.anchoredSize = this.finalSize = 0;
    this.compared = Promise.all([
      new Promise<void>((resolve) => (this.#relayerCompared = resolve)),
      new Promise<void>((resolve) => (this.#chainCompared = resolve)),
    ]);
  }

  static async open(
    context: LanternContext,
    network: Network,
    settings: WorkerSettings,
  ): Promise<NetworkWorker> {
    const { signal } = context;
    const relayer = await RelayerClient.connect(relayerUrlOf(network), { signal });
    const lane = { ...context, network, relayer, connection: await openConnection(network, { signal }) };
    const worker = new NetworkWorker(lane, settings);
    await worker.#readTip();
    return worker;
  }

  /** Starts the duties that are due. `stampedSize` is how far the timestamps are final. */
  tick(stampedSize: number): void {
    const { reader } = this.lane;
    const sealed = sealedSize(reader);
    const { roundMs = 0, stampRoundMs = 0 } = this.sender.info ?? {};
    const fresh = sealed > this.#triedSize;
    const urgent = fresh && reader.hasUrgentPast(this.#triedSize);
    const sendPause = fresh ? MIN_SEND_MS : pace(roundMs, this.anchoredSize < sealed, MIN_SEND_MS);
    if (urgent || this.sending.isDue(sendPause)) void this.sending.run();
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
      timestampCursor: this.collector.cursor,
      problems: [...problems].map(([message, code]) => ({ code, message })),
    };
  }

  async #send(): Promise<void> {
    this.#triedSize = sealedSize(this.lane.reader);
    const status = await this.sender.compare().finally(this.#relayerCompared);
    await this.settings.mayFirstSign();
    await this.sender.send(status);
  }

  async #track(): Promise<void> {
    const view = await this.#tracker.look().catch((error: unknown) => {
      this.#chainCompared();
      throw error;
    });
    try {
      if (view.state) await requireStanding(this.lane, view.state);
    } finally {
      this.#chainCompared();
      // What was anchored before a fork or a revocation is evidence all the same.
      await this.#tracker.update(view);
      await this.#readTip();
    }
    for (const { tracker, lastGoodSize } of this.#closedLogs) {
      const { final } = await tracker.store.tip();
      if ((final?.size ?? 0) < lastGoodSize) await tracker.update(await tracker.look());
    }
  }

  async #stamp(): Promise<void> {
    await this.collector.collect();
    for (const { collector, store } of this.#closedLogs) {
      const { stampedSize, finalSize } = await store.tip();
      if (finalSize < stampedSize) await collector.collect();
    }
  }

  async #readTip(): Promise<void> {
    const { latest, final } = await this.#tracker.store.tip();
    [this.anchoredSize, this.finalSize] = [latest?.size ?? 0, final?.size ?? 0];
  }
}

/** How often to ask: a few times a round while something is awaited, and seldom otherwise. */
function pace(roundMs: number, awaiting: boolean, leastMs = 200): number {
  return awaiting
    ? Math.min(Math.max(roundMs / 8, leastMs), 30_000)
    : Math.min(Math.max(2 * roundMs, 2_000), 60_000);
}
