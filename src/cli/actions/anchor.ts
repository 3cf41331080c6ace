import { anchorLedger, followLedger } from "../../lantern/anchor";
import { ledgerStatus } from "../../lantern/status";
import { report, type OutputOptions } from "../output";
import { stopSignal } from "../stop-signal";
import { progressLines, tell } from "./status";

export interface AnchorFlags extends OutputOptions {
  dir: string;
  wait?: boolean;
  follow?: boolean;
  timeout?: number;
  overdue?: number;
}

/** Timers count milliseconds in 31 bits. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

export async function anchor(flags: AnchorFlags): Promise<void> {
  const { dir, timeout } = flags;
  const stop = stopSignal();
  const limit = timeout === undefined ? undefined : AbortSignal.timeout(Math.min(timeout, MAX_TIMEOUT_MS));
  const signal = limit ? AbortSignal.any([stop, limit]) : stop;
  // Node may collect a timeout's signal that has no listener, and then it never fires.
  limit?.addEventListener("abort", () => undefined);
  const options = { signal, overdueMs: flags.overdue, onNotice: tell };
  if (flags.follow) await followLedger(dir, options);
  const status = flags.follow
    ? await ledgerStatus(dir)
    : await anchorLedger(dir, { ...options, until: flags.wait ? "final" : "acknowledged" });
  report(flags, status, ...progressLines(status));
}
