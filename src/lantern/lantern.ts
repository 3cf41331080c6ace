import { setMaxListeners } from "node:events";
import { existsSync } from "node:fs";
import type { KeyFileOptions } from "../chain/key-file";
import type { Network } from "../chain/network";
import { UnavailableError } from "../core/errors";
import { formatTimestamp } from "../core/timestamp";
import type { LedgerReader } from "../ledger/reader";
import { SigningGuard } from "./guard";
import { currentLog, inheritedSize, requireIdentity, type Identity, type LogName } from "./identity";
import { Keyring } from "./keyring";
import type { LanternContext } from "./lane";
import { NetworkWorker } from "./network-worker";
import { requireNetworks } from "./networks";
import type { Notice, OnNotice } from "./notice";
import { codeOf, describe, type Failure } from "./problem";
import { overdueTimestamp } from "./status";
import { readStatusFile, statusPath, writeStatusFile } from "./status-file";
import { TimestampStore } from "./timestamp-store";

export interface LanternOptions extends KeyFileOptions {
  signal?: AbortSignal;
  onNotice?: OnNotice;
  /** How long after its seal a batch may lack a final timestamp before that is a warning. Default 24 hours. */
  overdueMs?: number;
  /** The wall clock, in milliseconds. */
  now?: () => number;
}

/** How long the first signature waits for all networks to say what they know of the log. */
const COMPARE_MS = 2_000;
const REPEAT_WARNING_MS = 3_600_000;

/** The workers of one ledger, for one set of networks and one log. Its maker holds the lantern's lock. */
export class Lantern {
  readonly workers: NetworkWorker[] = [];
  readonly #context: LanternContext;
  readonly #stopping = new AbortController();
  readonly #warnedAt = new Map<string, number>();
  #published = "";

  private constructor(
    dir: string,
    reader: LedgerReader,
    identity: Identity,
    private readonly networks: Network[],
    private readonly options: LanternOptions,
  ) {
    const signal = AbortSignal.any([this.#stopping.signal, options.signal ?? []].flat());
    setMaxListeners(0, signal);
    this.#context = {
      dir,
      reader,
      identity,
      signal,
      keys: new Keyring(dir, options),
      guard: new SigningGuard(reader, dir, currentLog(identity).id, identity.guard),
      notify: (notice) => this.#notify(notice),
      now: options.now ?? Date.now,
    };
  }

  static async open(dir: string, reader: LedgerReader, options: LanternOptions): Promise<Lantern> {
    const lantern = new Lantern(dir, reader, await requireIdentity(dir), await requireNetworks(dir), options);
    await lantern.#addWorkers();
    return lantern;
  }

  /** Whether the ledger has since been given another network, other settings or a successor log. */
  async isOutdated(): Promise<boolean> {
    const { dir, identity } = this.#context;
    const present = [await requireIdentity(dir), await requireNetworks(dir)];
    return JSON.stringify(present) !== JSON.stringify([identity, this.networks]);
  }

  /** How far the timestamps are final. */
  get stampedSize(): number {
    return Math.max(...this.workers.map(({ stampedSize }) => stampedSize));
  }

  failures(): Failure[] {
    return this.workers.flatMap((worker) => worker.failures());
  }

  /** Runs every duty once. */
  async runOnce(): Promise<void> {
    await Promise.all(this.workers.flatMap(({ duties }) => duties.map((duty) => duty.run())));
  }

  /** Starts what is due, and waits for none of it. */
  tick(): void {
    for (const worker of this.workers) worker.tick(this.stampedSize);
  }

  /** Tells of failures that are being tried again. */
  warnOf(failures: readonly Failure[]): void {
    for (const failure of failures) {
      const level = failure.error instanceof UnavailableError ? "warning" : "error";
      this.#notify({ level, code: codeOf(failure.error), message: describe(failure) });
    }
  }

  /** Takes stock, and writes `anchors/status.json` if anything has changed. */
  async publish(): Promise<void> {
    const { dir, identity, reader, now, signal } = this.#context;
    if (signal.aborted) return;
    const inherited = inheritedSize(identity);
    const overdue = overdueTimestamp(
      reader,
      Math.max(inherited, this.stampedSize),
      now(),
      this.options.overdueMs,
    );
    if (overdue) this.#notify({ level: "warning", code: "TIMESTAMP_OVERDUE", message: overdue });
    const networks = this.workers.map((worker) => worker.progress());
    const anchoredSize = Math.max(inherited, ...networks.map((network) => network.anchoredSize));
    const text = JSON.stringify(networks);
    if (text === this.#published && existsSync(statusPath(dir))) return;
    const logId = currentLog(identity).id;
    await writeStatusFile(dir, { logId, anchoredSize, updatedAt: formatTimestamp(now()), networks });
    this.#published = text;
  }

  /** Cancels the requests under way, and resolves once nothing more will be written. */
  async close(): Promise<void> {
    this.#stopping.abort();
    await Promise.all(this.workers.flatMap(({ duties }) => duties.map((duty) => duty.idle())));
  }

  async #addWorkers(): Promise<void> {
    const { dir, identity, guard, keys } = this.#context;
    await guard.check();
    // A missing passphrase is told now, not at the first seal.
    if (!(await keys.address("next"))) await keys.signer();
    const earlier = await readStatusFile(dir);
    const known = earlier?.logId === currentLog(identity).id ? earlier.networks : [];
    const deadline = performance.now() + COMPARE_MS;
    const othersHeard = (): boolean =>
      performance.now() > deadline || this.workers.every(({ heard }) => heard);
    const stores = new Map(identity.logs.map((log) => [log, new TimestampStore(dir, log.id)]));
    const timestampsOf = (log: LogName): TimestampStore => stores.get(log) as TimestampStore;
    for (const network of this.networks) {
      const progress = known.find(({ chainId }) => chainId === network.chainId);
      const settings = { timestampsOf, progress, othersHeard };
      this.workers.push(await NetworkWorker.open(this.#context, network, settings));
    }
  }

  /** Trouble that lasts is told once an hour. */
  #notify(notice: Notice): void {
    const { now, signal } = this.#context;
    if (signal.aborted) return;
    if (notice.level !== "info") {
      for (const [key, time] of this.#warnedAt)
        if (now() - time >= REPEAT_WARNING_MS) this.#warnedAt.delete(key);
      if (this.#warnedAt.has(notice.message)) return;
      this.#warnedAt.set(notice.message, now());
    }
    this.options.onNotice?.(notice);
  }
}
