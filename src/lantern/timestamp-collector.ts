import { toHex } from "../core/bytes";
import { InputError, UnavailableError } from "../core/errors";
import { CalendarClient } from "../ots/calendar";
import { decodeOts } from "../ots/codec";
import type { HeaderSource } from "../ots/header";
import { openHeaderSource } from "../ots/open-source";
import type { Timestamp } from "../ots/timestamp";
import { verifyTimestamp } from "../ots/verify";
import type { LogTimestamp } from "../relayer/client/protocol";
import type { Hex } from "../core/checkpoint";
import { holds } from "./history";
import type { Lane } from "./lane";
import type { TimestampStore } from "./timestamp-store";

/** How many stored proofs that the relayer did not offer are looked at in one pass. */
const UPGRADES_PER_PASS = 16;

/** Brings one log's `.ots` proofs from one network into the store, and sees them through to finality. */
export class TimestampCollector {
  #upgradedThrough = 0;
  /** Why the newest proof could not be checked against Bitcoin, if it could not. */
  unchecked?: string;

  /** The relayer has nothing more to tell of sizes up to `cursor`. */
  constructor(
    private readonly lane: Lane,
    private readonly logId: Hex,
    private readonly store: TimestampStore,
    public cursor = 0,
  ) {}

  async collect(): Promise<void> {
    const { network, relayer } = this.lane;
    const source = network.bitcoin && (await openHeaderSource(network.bitcoin));
    const offered = new Set<number>();
    const faults: string[] = [];
    try {
      for (const item of await relayer.timestamps(this.logId, this.cursor)) {
        // The relayer also stamps what a thief sends. The fork is reported where checkpoints are compared.
        if (!holds(this.lane.reader, item)) continue;
        const outcome = await this.#take(item, source);
        if (outcome.fault) faults.push(`its proof for size ${item.size} ${outcome.fault}`);
        else offered.add(item.size);
        if (outcome.settled) this.cursor = item.size;
      }
    } finally {
      await this.#upgrade(offered, source);
    }
    if (faults[0]) throw new UnavailableError("BAD_TIMESTAMP", `the relayer is not believed: ${faults[0]}`);
  }

  async #take(item: LogTimestamp, source?: HeaderSource): Promise<{ settled?: boolean; fault?: string }> {
    let timestamp: Timestamp;
    try {
      const file = decodeOts(Buffer.from(item.ots, "base64"));
      timestamp = file.timestamp;
      if (file.hash !== "sha256" || toHex(timestamp.message) !== item.root) {
        return { fault: "is of another digest" };
      }
      return await this.#verify(item.size, timestamp, source).then((outcome) => ({
        ...outcome,
        settled: outcome.settled || (!source && item.state === "complete"),
      }));
    } catch (error) {
      if (error instanceof InputError && error.code.includes("OTS")) return { fault: error.message };
      throw error;
    }
  }

  async #verify(
    size: number,
    timestamp: Timestamp,
    source?: HeaderSource,
  ): Promise<{ settled?: boolean; fault?: string }> {
    const { status, reason, block } = await verifyTimestamp(timestamp, source);
    if (status === "invalid") return { fault: `is invalid: ${reason}` };
    this.unchecked = status === "unchecked" ? reason : undefined;
    const settled = status === "verified";
    await this.store.add({ size, timestamp, block: settled ? block : undefined });
    return { settled };
  }

  /** Needs no relayer, so proofs become final even if it is gone for good. */
  async #upgrade(skipped: Set<number>, source?: HeaderSource): Promise<void> {
    if (!source) return;
    const { network, signal } = this.lane;
    const { urls = [], allow } = network.calendars ?? {};
    const calendars = new CalendarClient({ calendars: urls, allow });
    const sizes = await this.store.pendingAbove(this.#upgradedThrough, UPGRADES_PER_PASS);
    this.#upgradedThrough = sizes[UPGRADES_PER_PASS - 1] ?? 0;
    for (const size of sizes.filter((pending) => !skipped.has(pending))) {
      const held = await this.store.get(size);
      if (held) await this.#verify(size, (await calendars.upgrade(held.timestamp, signal)).timestamp, source);
    }
  }
}
