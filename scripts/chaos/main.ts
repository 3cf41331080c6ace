/**
 * Two relayer replicas on a real PostgreSQL serve 50 clients through kills, outages, fee spikes and
 * reorganisations; then every promise is checked against the chain. It runs the built `tml`.
 *
 * Usage: tsx scripts/chaos/main.ts [--quick] [--seed N]
 * The seed fixes the faults and the clients' choices. How they interleave is up to the machine.
 */
import { randomInt } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { count } from "../../src/cli/arguments";
import { stopped, stopSignal } from "../../src/cli/stop-signal";
import { messageOf } from "../../src/core/errors";
import { ApiKeys } from "../../src/relayer";
import { audit } from "./audit";
import { Client } from "./client";
import { injectFaults } from "./faults";
import { randomStream } from "./random";
import { startWorld, type World } from "./world";

const CLIENTS = 50;
const WAVE_LIMIT_MS = 180_000;
/** For getting started, and again for settling once the faults are over. */
const SETTLE_LIMIT_MS = 240_000;

function tell(line: string): void {
  console.log(`${process.uptime().toFixed(1).padStart(6)} s  ${line}`);
}

async function newClients(world: World, seed: number): Promise<Client[]> {
  const keys = await ApiKeys.open(world.database);
  const limits = { requestsPerSecond: 1_000, gasPerDay: 10 ** 9, urgentPerHour: 5 };
  const created = await Promise.all(
    Array.from({ length: CLIENTS }, (_, n) => keys.create(`client-${n}`, limits)),
  );
  await keys.close();
  return created.map(({ key, name }) => new Client(world, key, randomStream(seed, name)));
}

async function settle(world: World, clients: Client[]): Promise<Record<string, number>> {
  for (const deadline = Date.now() + SETTLE_LIMIT_MS; ; await sleep(2_000)) {
    try {
      return await audit(world, clients);
    } catch (error) {
      if (Date.now() > deadline) throw error;
      tell(`not yet: ${messageOf(error).split("\n")[0]}`);
    }
  }
}

async function run(world: World, seed: number, waves: number): Promise<void> {
  const clients = await newClients(world, seed);
  const stop = new AbortController();
  const working = Promise.all(
    clients.map((client) => client.open(stop.signal).then(() => client.work(stop.signal))),
  );
  while (clients.some(({ checkpoints }) => checkpoints.length === 0)) await sleep(200);
  tell(`${CLIENTS} logs are open`);
  const faults = await injectFaults(world, randomStream(seed, "faults"), waves, tell);
  stop.abort();
  await working;
  tell("the faults are over, and the clients silent");

  const counted = await settle(world, clients);
  const wrongs = [
    ...world.replicas.flatMap(({ crashes }) => crashes),
    ...clients.flatMap(({ refusals }) => refusals),
  ];
  if (wrongs.length > 0) throw new Error(wrongs.slice(0, 5).join("\n"));
  const acknowledged = {
    "checkpoints acknowledged": clients.flatMap(({ checkpoints }) => checkpoints).length,
    "roots acknowledged": clients.flatMap(({ roots }) => roots).length,
  };
  for (const [name, value] of Object.entries({ faults, ...acknowledged, ...counted }))
    tell(`${name}: ${value}`);
  tell("passed: all that was acknowledged is anchored and stamped, in order, once, with no nonce gap");
}

async function main(): Promise<void> {
  const { values } = parseArgs({ options: { quick: { type: "boolean" }, seed: { type: "string" } } });
  const seed = values.seed === undefined ? (values.quick ? 1 : randomInt(1e9)) : count(values.seed);
  const waves = values.quick ? 1 : 6;
  const folder = mkdtempSync(join(tmpdir(), "tml-chaos-"));
  const closers: (() => Promise<unknown>)[] = [];
  const limit = AbortSignal.timeout(waves * WAVE_LIMIT_MS + 2 * SETTLE_LIMIT_MS);
  const cutShort = Promise.race([stopped(limit), stopped(stopSignal())]).then(() => {
    throw new Error(limit.aborted ? "out of time" : "interrupted");
  });
  tell(`seed ${seed}`);
  try {
    await Promise.race([startWorld(folder, closers).then((world) => run(world, seed, waves)), cutShort]);
  } catch (error) {
    console.error(`failed with seed ${seed}: ${messageOf(error)}\nThe replicas' logs are in ${folder}`);
    process.exitCode = 1;
  }
  for (const close of closers.reverse())
    await close().catch((error: unknown) => console.error(messageOf(error)));
  if (!process.exitCode) rmSync(folder, { recursive: true });
  // A run that was cut short leaves its clients waiting.
  process.exit();
}

void main();
