import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { z } from "zod";
import { FundedAccount } from "../chain/account";
import { Connection } from "../chain/connection";
import { contractAddresses, deployContracts } from "../chain/deploy";
import { parseNetwork, type Network } from "../chain/network";
import { writeNetwork } from "../chain/network-file";
import { privateKeySigner } from "../chain/signer";
import { toHex } from "../core/bytes";
import { sha256 } from "../core/sha256";
import type { Listener } from "../io/listen";
import { readStored, writeStored } from "../io/stored";
import { startRelayer, type Relayer } from "../relayer/relayer";
import { servePage } from "../watchdog/serve";
import { startAnvil, type Anvil } from "./anvil";
import { startCalendar, type TestCalendar } from "./calendar";
import { lockFolder } from "./folder-lock";
import { SEED_SPAN_MS, seedHistory } from "./seed";
import { startSubgraph, type Subgraph } from "./subgraph/start";

export interface StackOptions {
  /** Keeps the state and the ports across restarts. Default: a temporary folder, removed on `close`. */
  dir?: string;
  /** Between the relayer's rounds, on both chains. Default 500. */
  roundMs?: number;
  /** Gives a new stack five days of labelled example history. A stack that is resumed keeps what it has. */
  seed?: boolean;
  /** Hears of trouble in a service. */
  onProblem?: (message: string) => void;
}

/** A whole test network on loopback. Nothing that it anchors is evidence. */
export interface Stack {
  dir: string;
  network: Network;
  /** The path of the network file. */
  networkFile: string;
  anvil: Anvil;
  calendar: TestCalendar;
  relayer: Relayer;
  subgraph: Subgraph;
  /** The server of the watchdog page. */
  watchdog: Listener;
  close(): Promise<void>;
}

/** Apart from the funded account that users send from, so that the two never race for a nonce. */
const RELAYER_KEY = `0x${toHex(sha256("the relayer of a local test chain"))}` as const;

const stateSchema = z.object({
  ports: z.record(z.string(), z.int().min(1).max(65_535)),
  startBlock: z.int().nonnegative(),
});

/**
 * Starts an EVM test chain with the contracts, a calendar over a Bitcoin test chain, a relayer, the
 * subgraph and the watchdog page, and writes `network.json` once all are ready.
 *
 * @example
 * const stack = await startStack();
 * await initLedger("ledger", { networks: [stack.network] });
 * await stack.close();
 */
export async function startStack(options: StackOptions = {}): Promise<Stack> {
  const undo: (() => unknown)[] = [];
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => (closing ??= closeAll(undo));
  const own = <T extends { close(): unknown }>(service: T): T => {
    undo.push(() => service.close());
    return service;
  };
  try {
    const dir = options.dir ?? (await mkdtemp(join(tmpdir(), "tml-stack-")));
    if (options.dir === undefined) undo.push(() => rm(dir, { recursive: true, force: true }));
    const lock = await lockFolder(dir, "local stack");
    undo.push(() => lock.release());
    return { ...(await startServices(dir, options, own)), close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function startServices(
  dir: string,
  { roundMs = 500, seed = false, onProblem }: StackOptions,
  own: <T extends { close(): unknown }>(service: T) => T,
): Promise<Omit<Stack, "close">> {
  const [stateFile, networkFile] = [join(dir, "stack.json"), join(dir, "network.json")];
  const state = await readStored(stateFile, stateSchema);
  const place = (name: string): { dir: string; port?: number } => ({
    dir: join(dir, name),
    port: state?.ports[name],
  });
  // Scripts take the network file as the sign that the stack is ready.
  if (state) await rm(networkFile, { force: true });

  const seeding = seed && !state;
  if (seed && state) onProblem?.(`${dir} holds a chain already, so no example history was added`);
  const startTime = seeding ? Date.now() - SEED_SPAN_MS : undefined;
  const anvil = own(await startAnvil({ ...place("chain"), startTime }));
  const calendar = own(await startCalendar(place("calendar")));
  const chain = new Connection(
    parseNetwork({
      name: "local test network",
      chainId: anvil.chainId,
      rpcUrl: anvil.url,
      contracts: contractAddresses(),
      calendars: { urls: [calendar.url] },
      bitcoin: calendar.bitcoin,
    }),
  );
  const { network } = await deployContracts(chain, new FundedAccount(chain, anvil.funded));
  network.startBlock = state?.startBlock ?? network.startBlock;
  if (seeding) await seedHistory(anvil, network);

  const account = privateKeySigner(RELAYER_KEY);
  await anvil.fund(account.address);
  const { dir: database, port } = place("relayer");
  const logTo = { write: (line: string) => onProblem?.(`relayer: ${line.trimEnd()}`) };
  const rounds = { roundMs, stampRoundMs: roundMs, pollMs: Math.min(roundMs, 200) };
  const relayer = own(
    await startRelayer({ network, account, database, port, ...rounds, logLevel: "warn", logTo }),
  );
  const subgraph = own(await startSubgraph({ network, ...place("subgraph"), pollMs: 500, onProblem }));
  const { port: pagePort } = place("watchdog");
  const watchdog = own(await servePage({ network, subgraphUrl: subgraph.url, port: pagePort, onProblem }));

  const ports = {
    chain: anvil.port,
    calendar: calendar.port,
    relayer: relayer.port,
    subgraph: subgraph.port,
    watchdog: watchdog.port,
  };
  await writeStored(stateFile, { ports, startBlock: network.startBlock });
  const whole = { ...network, relayerUrl: relayer.url, subgraphUrl: subgraph.url, watchdogUrl: watchdog.url };
  await writeNetwork(networkFile, whole);
  return { dir, network: whole, networkFile, anvil, calendar, relayer, subgraph, watchdog };
}

/** Stops the newest first, and goes on past a failure, so that no process is left behind. */
async function closeAll(undo: (() => unknown)[]): Promise<void> {
  const last = undo.pop();
  if (!last) return;
  try {
    await last();
  } finally {
    await closeAll(undo);
  }
}
