import { join } from "node:path";
import { z } from "zod";
import { messageOf, TmlError } from "../core/errors";
import { conform } from "../core/schema";
import { formatTimestamp } from "../core/timestamp";
import { readJson } from "../io/read-file";
import type { Ledger } from "../ledger/ledger";
import type { Alerts } from "./alerts";
import type { Halt } from "./status";

const STATUS_FILE = z.looseObject({
  version: z.literal(1, "this program reads version 1 only; upgrade it"),
  anchoredSize: z.int().min(0),
});

/**
 * The capacity limit of TML §11.2. It applies once the slow lane has written `anchors/status.json`, and counts
 * from the batch's seal, so the timestamps of imported records play no part.
 */
export class AnchorLimit {
  private anchoredSize: number | undefined;
  private oldestSealedAt: number | undefined;
  private announced = false;

  constructor(
    private readonly ledger: Ledger,
    private readonly limitMs: number,
    private readonly alerts: Alerts,
  ) {}

  /** Reads the slow lane's progress. A file that goes missing or bad counts as no progress, never as no limit. */
  async refresh(now: number): Promise<void> {
    const path = join(this.ledger.dir, "anchors", "status.json");
    try {
      this.anchoredSize = conform(STATUS_FILE, await readJson(path), path).anchoredSize;
    } catch (error) {
      if (this.anchoredSize === undefined && error instanceof TmlError && error.code === "FILE_MISSING")
        return;
      this.anchoredSize ??= 0;
      this.alerts.raise("TML_ANCHOR_STATUS_UNREADABLE", messageOf(error));
    }
    this.oldestSealedAt = this.ledger.reader.checkpointCovering(this.anchoredSize)?.sealedAt;
    const halt = this.halt(now);
    if (halt && !this.announced) this.alerts.raise(halt.code, halt.reason);
    this.announced = halt !== undefined;
  }

  age(now: number): number | undefined {
    return this.oldestSealedAt === undefined ? undefined : Math.max(0, now - this.oldestSealedAt);
  }

  halt(now: number): Halt | undefined {
    if (this.oldestSealedAt === undefined || now - this.oldestSealedAt <= this.limitMs) return undefined;
    const since = formatTimestamp(this.oldestSealedAt);
    return {
      code: "TML_UNANCHORED",
      reason: `a batch has waited for its anchor since ${since}; see tml status`,
    };
  }
}
