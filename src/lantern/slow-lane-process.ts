/** The process that `startSlowLane` runs. Its one argument is the ledger's folder. */
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../core/errors";
import { followLedger } from "./anchor";
import { readNetworks } from "./networks";
import type { Notice } from "./notice";
import { codeOf } from "./problem";

const stopping = new AbortController();
const { signal } = stopping;

function send(notice: Notice): Promise<unknown> {
  return new Promise((sent) => process.send?.(notice, sent));
}

async function run(dir: string): Promise<void> {
  while ((await readNetworks(dir)).length === 0) await sleep(1_000, undefined, { signal });
  await followLedger(dir, { seal: false, signal, onNotice: (notice) => void send(notice) });
}

// A terminal sends its SIGINT to the whole group, and the parent decides what follows from it.
process.on("SIGINT", () => undefined);
process.on("SIGTERM", () => stopping.abort()).on("disconnect", () => stopping.abort());
if (!process.connected) stopping.abort();

void run(process.argv[2] ?? "")
  .catch(async (error: unknown) => {
    if (signal.aborted) return;
    process.exitCode = 1;
    await send({ level: "error", code: codeOf(error), message: messageOf(error) });
  })
  .finally(() => process.exit());
