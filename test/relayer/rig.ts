import { AnchorClient } from "../../src/chain/anchor";
import { Connection } from "../../src/chain/connection";
import type { Network } from "../../src/chain/network";
import { listen } from "../../src/io/listen";
import { RelayerClient } from "../../src/relayer/client";
import type { RelayerOptions } from "../../src/relayer/options";
import { openReplica } from "../../src/relayer/replica";
import type { TestChain } from "../support/chain";
import { tempFolder } from "../support/folder";
import { needs } from "../support/needs";
import { postgresPrograms, startPostgres, type Postgres } from "../support/postgres";
import { startRpcProxy } from "../support/rpc-proxy";
import { Vendor } from "../support/vendor";

export const ROUND_MS = 600_000;
export const STUCK_MS = 30_000;
export const HOUR = 3_600_000;

export type Engine = "SQLite" | "PostgreSQL";

let postgres: Promise<Postgres> | undefined;
after(async () => (await postgres)?.close());

export function sharedPostgres() {
  return (postgres ??= startPostgres());
}

export async function newDatabase(engine: Engine) {
  return engine === "SQLite" ? tempFolder() : (await sharedPostgres()).createDatabase();
}

/** Declares the same suite once for each database. */
export function onBothDatabases(title: string, suite: (engine: Engine) => void) {
  for (const engine of ["SQLite", "PostgreSQL"] as const) {
    describe(`${title}, on ${engine}`, () => {
      before(function () {
        if (engine === "PostgreSQL") needs(this, "the system package postgresql", postgresPrograms());
      });
      suite(engine);
    });
  }
}

/** Gives a function that registers what is to be closed after the running test, last first. */
export function useCleanup() {
  const open: { close(): unknown }[] = [];
  afterEach(async () => {
    for (const thing of open.splice(0).reverse()) await thing.close();
  });
  return <T extends { close(): unknown }>(thing: T) => (open.push(thing), thing);
}

type Overrides = Partial<Omit<RelayerOptions, "network">> & { network?: Partial<Network> };
type Node = Pick<TestChain["anvil"], "url" | "rpc">;
type Chain = Pick<TestChain, "network" | "send" | "newAccount" | "close"> &
  ({ anvil: Node } | { node: Node });

/**
 * Gives each test a relayer with its own database and account, behind a proxy in front of the suite's node.
 * Nothing runs by itself: the test moves the clock and calls `tick`.
 */
export function useRig<C extends Chain>(engine: Engine, start: () => Promise<C>) {
  let chain: C;
  const node = (of: Chain = chain) => ("anvil" in of ? of.anvil : of.node);
  const closeLater = useCleanup();
  before(async () => void (chain = await start()));
  afterEach(() => node().rpc("evm_setAutomine", true));
  after(() => chain?.close());

  return async function rig(shared: Overrides = {}) {
    const clock = { now: Math.floor(Date.now() / (24 * HOUR)) * 24 * HOUR };
    const proxy = closeLater(await startRpcProxy(node().url));
    const account = await chain.newAccount();
    const database = await newDatabase(engine);
    const rpc = (method: string, ...params: unknown[]) => node().rpc(method, ...params);
    const startBlock = Number(await rpc("eth_blockNumber"));
    const logged: any[] = [];

    /** Another replica, or the same one after a restart. */
    async function replica(own: Overrides = {}) {
      const stop = new AbortController();
      const options: RelayerOptions = {
        account,
        database,
        now: () => clock.now,
        logTo: { write: (line) => void logged.push(JSON.parse(line)) },
        ...shared,
        ...own,
        network: { ...chain.network, startBlock, rpcUrl: proxy.url, ...shared.network, ...own.network },
      };
      const parts = await openReplica(options, { stopping: stop.signal, wake: () => undefined });
      const server = await listen(parts.api);
      let closed: Promise<void> | undefined;
      const tick = () => parts.sender.tick();
      return closeLater({
        ...parts,
        url: server.url,
        client: new RelayerClient(server.url),
        db: parts.service.store.db,
        alerts: () => parts.service.alerts.raised,
        tick,
        /** Lets a round's time pass, sends, and looks at what came of it. */
        round: async () => {
          clock.now += ROUND_MS;
          await tick();
          await tick();
        },
        close: () => (closed ??= (stop.abort(), server.close().then(() => parts.service.store.close()))),
      });
    }

    const first = await replica();
    // The first tick runs a round at once; after it, rounds follow the clock.
    await first.tick();
    return {
      ...first,
      chain,
      rpc,
      clock,
      proxy,
      account,
      database,
      logged,
      replica,
      closeLater,
      /** A vendor whose log is open. */
      vendor: async () => {
        const vendor = new Vendor(chain.network);
        await chain.send(vendor.owner, vendor.opening);
        return vendor;
      },
      /** The sizes at which the chain itself has anchored a log. */
      sizesOnChain: async ({ id }: Vendor) => {
        const anchors = await new AnchorClient(new Connection(chain.network)).anchors(id, {
          fromBlock: startBlock,
        });
        return anchors.map(({ size }) => size);
      },
      /** How many transactions of the relayer's are mined. */
      mined: async () => Number(await rpc("eth_getTransactionCount", account.address, "latest")),
      /** The raw transactions that the relayer has sent, repeats included. */
      sent: () =>
        proxy.requests
          .filter(({ method }) => method === "eth_sendRawTransaction")
          .map(({ params }) => params[0]),
    };
  };
}

export type Rig = Awaited<ReturnType<ReturnType<typeof useRig<TestChain>>>>;

/** A request with no client in between. */
export async function post(url: string, body: unknown, headers: Record<string, string> = {}) {
  const text = typeof body === "string" ? body : JSON.stringify(body);
  const reply = await fetch(url, {
    method: "POST",
    body: text,
    headers: { "content-type": "application/json", ...headers },
  });
  return { status: reply.status, headers: reply.headers, body: await reply.json() };
}

/** Asks until `look` gives something. Only for tests of parts that run by themselves. */
export async function eventually<T>(look: () => Promise<T | undefined | false>): Promise<T> {
  for (const deadline = Date.now() + 100_000; Date.now() < deadline;) {
    const found = await look();
    if (found) return found;
    await new Promise((resolve) => setTimeout(resolve, 25));
  }
  throw new Error("it never happened");
}
