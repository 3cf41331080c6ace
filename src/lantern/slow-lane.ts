import { fork, type ChildProcess } from "node:child_process";
import { extname, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../core/errors";
import type { Notice, OnNotice } from "./notice";
import { drainOutbox, type EventWriter } from "./outbox";

export interface SlowLaneOptions {
  /** The ledger's writer. With it, `rotateKey` and `revokeKey` in other processes get their entries logged. */
  writer?: EventWriter;
  onNotice?: OnNotice;
  /** The first pause before a restart. It doubles, up to a minute. Default 1 s. */
  restartMs?: number;
}

export interface SlowLane {
  /** The id of its process, while one runs. */
  readonly pid: number | undefined;
  stop(): Promise<void>;
}

const MAX_RESTART_MS = 60_000;
const STOP_MS = 5_000;
const OUTBOX_MS = 250;

/**
 * Runs `followLedger` in a process of its own, beside the ledger's writer. The process starts again after
 * any failure, and ends with this one. It idles while the ledger has no network.
 *
 * @example
 * const ledger = await Ledger.open(dir);
 * const lane = startSlowLane(dir, { writer: ledger });
 * await lane.stop();
 */
export function startSlowLane(dir: string, options: SlowLaneOptions = {}): SlowLane {
  const { writer, onNotice = () => undefined, restartMs = 1_000 } = options;
  const stopping = new AbortController();
  const { signal } = stopping;
  const pause = (ms: number): Promise<void> => sleep(ms, undefined, { signal }).catch(() => undefined);
  let child: ChildProcess | undefined;

  const supervise = async (): Promise<void> => {
    for (let wait = restartMs; !signal.aborted; wait = Math.min(2 * wait, MAX_RESTART_MS)) {
      const started = Date.now();
      let lastCode: string | undefined;
      const ending = await runProcess(
        dir,
        signal,
        (started) => (child = started),
        (notice) => {
          lastCode = notice.code;
          onNotice(notice);
        },
      );
      child = undefined;
      // A token locks itself after a few wrong PINs.
      if (signal.aborted || lastCode === "BAD_PIN") return;
      if (Date.now() - started > MAX_RESTART_MS) wait = restartMs;
      const message = `the slow lane ended (${ending}), and starts again in ${wait / 1_000} s`;
      onNotice({ level: "warning", code: "SLOW_LANE_RESTART", message });
      await pause(wait);
    }
  };

  const deliver = async (): Promise<void> => {
    while (writer && !signal.aborted) {
      try {
        await drainOutbox(dir, writer);
        await pause(OUTBOX_MS);
      } catch (error) {
        onNotice({ level: "error", code: "OUTBOX_FAILED", message: messageOf(error) });
        await pause(MAX_RESTART_MS);
      }
    }
  };

  const running = Promise.all([supervise(), deliver()]);
  return {
    get pid() {
      return child?.pid;
    },
    async stop() {
      stopping.abort();
      await running;
    },
  };
}

/** Resolves with the cause once the process has ended. */
function runProcess(
  dir: string,
  signal: AbortSignal,
  onStart: (child: ChildProcess) => void,
  onNotice: OnNotice,
): Promise<string> {
  return new Promise((ended) => {
    const extension = extname(__filename);
    const child = fork(join(__dirname, `slow-lane-process${extension}`), [resolve(dir)], {
      // The parent's flags, such as a debugger's port, are not the child's. From source it needs a loader.
      execArgv: extension === ".ts" ? ["--require", "tsx/cjs"] : [],
      stdio: ["ignore", "ignore", "inherit", "ipc"],
    });
    let deadline: NodeJS.Timeout | undefined;
    const stop = (): void => {
      child.kill("SIGTERM");
      deadline = setTimeout(() => child.kill("SIGKILL"), STOP_MS);
    };
    const end = (cause: string): void => {
      clearTimeout(deadline);
      signal.removeEventListener("abort", stop);
      ended(cause);
    };
    signal.addEventListener("abort", stop);
    child.on("message", (notice) => onNotice(notice as Notice));
    child.on("error", (error) => end(error.message));
    child.on("close", (code, killedBy) => end(killedBy ?? `exit code ${code}`));
    onStart(child);
  });
}
