import { fromHex } from "../core/bytes";
import type { Checkpoint } from "../core/checkpoint";
import { messageOf } from "../core/errors";
import type { CalendarClient } from "../ots/calendar";
import { decodeOts, decodePath, encodeOts, encodePath } from "../ots/codec";
import type { HeaderSource } from "../ots/header";
import type { Operation } from "../ots/operation";
import { attestationsOf, joinPath, mergeTimestamps, type Timestamp } from "../ots/timestamp";
import { aggregate } from "../ots/tree-path";
import { verifyTimestamp } from "../ots/verify";
import type { Service } from "./service";
import { readSetting, writeSetting } from "./store/settings";
import { nextId, type Row } from "./store/tables";

/** Logs, and pools, in one aggregate. A larger round makes several. */
const MAX_ITEMS = 4_096;
const RETRY_MS = 60_000;

/** Each round, sends the calendars one aggregate of all new roots; then sees it through to Bitcoin. */
export class Stamper {
  #retryAt = 0;
  #upgradeAt = 0;

  constructor(
    private readonly service: Service,
    private readonly calendars: CalendarClient,
    private readonly headers?: HeaderSource,
  ) {}

  async tick(): Promise<void> {
    const { store, config, alerts } = this.service;
    const now = config.now();
    const due = now >= ((await readSetting(store.db, "stampRound")) ?? 0) + config.stampRoundMs;
    if (due && now >= this.#retryAt) {
      try {
        while (await this.#stampNewRoots());
        await store.write((db) => writeSetting(db, "stampRound", now));
        alerts.set("calendars_failing", false);
      } catch (error) {
        this.#retryAt = now + Math.min(RETRY_MS, config.stampRoundMs);
        if (!this.service.stopping.aborted) alerts.set("calendars_failing", messageOf(error));
      }
    }
    if (now < this.#upgradeAt) return;
    await this.#upgradeAll();
    this.#upgradeAt = now + config.upgradeMs;
  }

  /** Stores nothing unless a quorum took the aggregate. Gives whether more roots may be waiting. */
  async #stampNewRoots(): Promise<boolean> {
    const { store, config, metrics, log } = this.service;
    const rows = await store.db
      .selectFrom("logs")
      .select(["id", "latest"])
      .where("unstamped", "=", 1)
      .where("latest", "is not", null)
      .orderBy("id")
      .limit(MAX_ITEMS)
      .$narrowType<{ latest: string }>()
      .execute();
    const logs = rows.map((row) => ({ ...(JSON.parse(row.latest) as Checkpoint), ...row }));
    const pools = await store.db
      .selectFrom("pools")
      .select(["id", "root"])
      .where("stamp_id", "is", null)
      .limit(MAX_ITEMS)
      .execute();
    if (logs.length + pools.length === 0) return false;

    const { root, paths } = aggregate([...logs, ...pools].map((item) => fromHex(item.root)));
    const ots = otsText(await this.#stamp(root));
    const pathOf = (index: number): string => base64(encodePath(paths[index] as Operation[]));
    await store.write(async (db) => {
      const [stamp_id, now] = [await nextId(db, "stamps"), config.now()];
      const stamp = { id: stamp_id, ots, complete: 0, created_at: now, stamped_at: now } as const;
      await db.insertInto("stamps").values(stamp).execute();
      for (const [index, { id, latest, size, root }] of logs.entries()) {
        const values = { root, stamp_id, path: pathOf(index) };
        await db
          .insertInto("log_stamps")
          .values({ log_id: id, size, ...values })
          // The same root signed again keeps its earlier, and so better, timestamp.
          .onConflict((conflict) =>
            conflict.columns(["log_id", "size"]).doUpdateSet(values).where("log_stamps.root", "!=", root),
          )
          .execute();
        await db
          .updateTable("logs")
          .set({ unstamped: 0 })
          .where((eb) => eb.and({ id, latest }))
          .execute();
      }
      for (const [index, { id }] of pools.entries()) {
        const path = pathOf(logs.length + index);
        await db.updateTable("pools").set({ stamp_id, path }).where("id", "=", id).execute();
      }
    });
    metrics.stamps.inc({ event: "stamped" });
    log.info({ logs: logs.length, pools: pools.length }, "stamped an aggregate");
    return Math.max(logs.length, pools.length) === MAX_ITEMS;
  }

  async #stamp(digest: Uint8Array): Promise<Timestamp> {
    const { timestamp, failures } = await this.calendars.stamp(digest, this.service.stopping);
    for (const failure of failures) this.service.log.warn(failure);
    return timestamp;
  }

  async #upgradeAll(): Promise<void> {
    const { store, config, alerts, metrics, log, stopping } = this.service;
    const stamps = await store.db
      .selectFrom("stamps")
      .selectAll()
      .where("complete", "=", 0)
      .orderBy("id")
      .execute();
    const pending = [];
    for (const stamp of stamps) {
      if (stopping.aborted) return;
      const complete = await this.#upgrade(stamp).catch((error: unknown) => {
        log.warn({ stamp: stamp.id }, messageOf(error));
      });
      if (!complete) pending.push(stamp);
    }
    metrics.waiting.set({ kind: "timestamps" }, pending.length);
    const overdue = pending.filter(({ created_at }) => config.now() - created_at >= config.restampMs);
    alerts.set(
      "timestamp_overdue",
      overdue[0] !== undefined &&
        `${overdue.length} timestamps have not reached Bitcoin, the oldest since ${new Date(overdue[0].created_at).toISOString()}`,
    );
  }

  /** Gives whether the stamp is complete. */
  async #upgrade({ id, ots, created_at, stamped_at }: Row<"stamps">): Promise<boolean> {
    const { store, config, metrics, log, stopping } = this.service;
    const save = (values: Partial<Row<"stamps">>): Promise<unknown> =>
      store.write((db) => db.updateTable("stamps").set(values).where("id", "=", id).execute());
    const { timestamp, changed, failures } = await this.calendars.upgrade(timestampIn(ots), stopping);
    for (const failure of failures) log.debug({ stamp: id }, failure);
    const complete = await this.#isComplete(timestamp);
    if (changed || complete) await save({ ots: otsText(timestamp), complete: complete ? 1 : 0 });
    if (complete) metrics.stamps.inc({ event: "completed" });
    // Each wait is as long as all before it, so that a long outage cannot bloat the proof.
    else if (config.now() - stamped_at >= Math.max(config.restampMs, stamped_at - created_at)) {
      // The old promises stay, since a calendar that keeps one late still proves the earlier time.
      const both = mergeTimestamps(timestamp, await this.#stamp(timestamp.message));
      await save({ ots: otsText(both), stamped_at: config.now() });
      metrics.stamps.inc({ event: "restamped" });
    }
    return complete;
  }

  /** With no source of headers, a calendar's word that it has a block is all there is to go by. */
  async #isComplete(timestamp: Timestamp): Promise<boolean> {
    if (this.headers) return (await verifyTimestamp(timestamp, this.headers)).status === "verified";
    return attestationsOf(timestamp).some(({ kind }) => kind === "bitcoin");
  }
}

/** The `.ots` file, in base64, of a root that `lead` and then the stored `path` take to a stored aggregate. */
export function otsOfRoot(
  root: string,
  stamp: { path: string; ots: string },
  lead: Operation[] = [],
): string {
  const path = [...lead, ...decodePath(Buffer.from(stamp.path, "base64"))];
  return otsText(joinPath(fromHex(root), path, timestampIn(stamp.ots)));
}

function timestampIn(ots: string): Timestamp {
  return decodeOts(Buffer.from(ots, "base64")).timestamp;
}

function otsText(timestamp: Timestamp): string {
  return base64(encodeOts({ hash: "sha256", timestamp }));
}

function base64(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString("base64");
}
