import { toHex } from "../core/bytes";
import type { Hex } from "../core/checkpoint";
import { InputError, UnavailableError } from "../core/errors";
import { CalendarClient } from "../ots/calendar";
import { decodeOts } from "../ots/codec";
import type { HeaderSource } from "../ots/header";
import { openHeaderSource } from "../ots/open-source";
import type { Timestamp } from "../ots/timestamp";
import { verifyTimestamp, type BitcoinCheck } from "../ots/verify";
import type { LogTimestamp } from "../relayer/client/protocol";
import { holds } from "./history";
import type { Lane } from "./lane";
import type { TimestampStore } from "./timestamp-store";

/** Public calendars are asked about this many stored proofs at a time, and no more often than this. */
const UPGRADES = { count: 16, everyMs: 600_000 };

/** Brings one log's `.ots` proofs from one network into the store, and sees them through to finality. */
export class TimestampCollector {
  #upgraded = { through: 0, at: -Infinity };

  /** The relayer has nothing more to tell of sizes up to `cursor`. */
  constructor(
    private readonly lane: Lane,
    private readonly logId: Hex,
    readonly store: TimestampStore,
    public cursor = 0,
  ) {}

  async collect(): Promise<void> {
    const { network, relayer, reader } = this.lane;
    const source = network.bitcoin && (await openHeaderSource(network.bitcoin));
    const offered = new Set<number>();
    let trouble: UnavailableError | undefined;
    try {
      for (const item of await relayer.timestamps(this.logId, this.cursor)) {
        // The relayer also stamps what a thief sends. The fork is reported where checkpoints are compared.
        if (!holds(reader, item)) continue;
        const timestamp = timestampOf(item);
        const { status, reason } = timestamp
          ? await this.#keep(item.size, timestamp, source)
          : { status: "invalid", reason: "it is not a .ots file of that root" };
        const subject = `the relayer's timestamp for size ${item.size}`;
        if (status === "invalid")
          trouble = new UnavailableError("BAD_TIMESTAMP", `${subject} is refused: ${reason}`);
        else offered.add(item.size);
        if (status === "unchecked" && source)
          trouble = new UnavailableError("TIMESTAMP_UNCHECKED", `${subject}: ${reason}`);
        // Once a later proof is final, an earlier one that is stuck is left to the calendars.
        if (status === "verified" || (status === "unchecked" && !source))
          [this.cursor, trouble] = [item.size, undefined];
      }
    } finally {
      if (source) await this.#upgrade(offered, source);
    }
    if (trouble) throw trouble;
  }

  async #keep(size: number, timestamp: Timestamp, source?: HeaderSource): Promise<BitcoinCheck> {
    const check = await verifyTimestamp(timestamp, source);
    const { status, block } = check;
    if (status !== "invalid")
      await this.store.add({ size, timestamp, block: status === "verified" ? block : undefined });
    return check;
  }

  /** Needs no relayer, so proofs become final even if it is gone for good. */
  async #upgrade(skipped: Set<number>, source: HeaderSource): Promise<void> {
    const { network, signal, now } = this.lane;
    if (Math.abs(now() - this.#upgraded.at) < UPGRADES.everyMs) return;
    const pending = await this.store.pendingAbove(this.#upgraded.through, UPGRADES.count);
    const sizes = pending.filter((size) => !skipped.has(size));
    this.#upgraded.through = pending[UPGRADES.count - 1] ?? 0;
    const { urls = [], allow } = network.calendars ?? {};
    const calendars = new CalendarClient({ calendars: urls, allow });
    for (const size of sizes) {
      this.#upgraded.at = now();
      const held = await this.store.intact(size);
      if (held) await this.#keep(size, (await calendars.upgrade(held.timestamp, signal)).timestamp, source);
    }
  }
}

function timestampOf({ ots, root }: LogTimestamp): Timestamp | undefined {
  try {
    const { hash, timestamp } = decodeOts(Buffer.from(ots, "base64"));
    return hash === "sha256" && toHex(timestamp.message) === root ? timestamp : undefined;
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}
