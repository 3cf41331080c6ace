import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { generatePrivateKey } from "viem/accounts";
import type { Network } from "../../src/chain/network";
import { writeNetwork } from "../../src/chain/network-file";
import { toQuantity } from "../../src/chain/rpc-values";
import { privateKeySigner } from "../../src/chain/signer";
import type { Hex } from "../../src/core/checkpoint";
import { startCalendar, type TestCalendar } from "../../src/devnet/calendar";
import { startChain, type TestChain } from "../../test/support/chain";
import { freePort, startPostgres, type Postgres } from "../../test/support/postgres";
import { startRpcProxy, type RpcProxy } from "../../test/support/rpc-proxy";
import { Replica } from "./replica";

export const FINAL_DEPTH = 8;
export const GWEI = 10n ** 9n;
const BLOCK_MS = 400;

const SETTINGS = "--round 1s --stamp-round 2s --poll 200ms --stuck-after 1500ms --max-fee 200".split(" ");

/** Everything that a run is made of, all on loopback. */
export interface World {
  network: Network;
  chain: TestChain;
  proxy: RpcProxy;
  postgres: Postgres;
  database: string;
  account: Hex;
  replicas: Replica[];
  calendar: TestCalendar;
  restartCalendar(): Promise<void>;
  /** What the miner is to do with its next blocks. */
  mining: { baseFee: bigint; reorgDepth: number };
}

/** Registers in `closers` all that it starts, so that a failure half way leaves nothing running. */
export async function startWorld(folder: string, closers: (() => Promise<unknown>)[]): Promise<World> {
  const keep = <T extends { close(): Promise<unknown> }>(thing: T): T => (
    closers.push(() => thing.close()),
    thing
  );
  const postgres = keep(await startPostgres());
  const chain = keep(await startChain());
  const proxy = keep(await startRpcProxy(chain.anvil.url));
  const openCalendar = (): Promise<TestCalendar> => startCalendar({ dir: join(folder, "calendar") });
  const calendar = await openCalendar();
  const network: Network = {
    ...chain.network,
    rpcUrl: proxy.url,
    finality: { depth: FINAL_DEPTH },
    calendars: { urls: [calendar.url], allow: [calendar.url], quorum: 1 },
    bitcoin: calendar.bitcoin,
  };
  const privateKey = generatePrivateKey();
  const world: World = {
    network,
    chain,
    proxy,
    postgres,
    database: await postgres.createDatabase(),
    account: privateKeySigner(privateKey).address,
    replicas: [],
    calendar,
    restartCalendar: async () => {
      world.calendar = await openCalendar();
    },
    mining: { baseFee: GWEI, reorgDepth: 0 },
  };
  closers.push(() => world.calendar.close());
  await chain.anvil.fund(world.account);
  await chain.anvil.mine(FINAL_DEPTH);
  await chain.anvil.rpc("evm_setAutomine", false);
  keep(startMiner(world));

  const file = join(folder, "network.json");
  await writeNetwork(file, network);
  for (const name of ["a", "b"]) {
    const settings = {
      network: file,
      database: world.database,
      privateKey,
      port: await freePort(),
      args: SETTINGS,
    };
    world.replicas.push(keep(new Replica(settings, join(folder, `replica-${name}.log`))));
  }
  return world;
}

/** Mines and reorganises from one loop, so that the two never overlap in the node. */
function startMiner({ chain: { anvil }, proxy, mining }: World): { close(): Promise<void> } {
  const stop = new AbortController();
  const done = (async () => {
    while (!stop.signal.aborted) {
      if (mining.reorgDepth > 0)
        await anvil.rpc("anvil_reorg", mining.reorgDepth, []).then(() => (mining.reorgDepth = 0));
      await anvil.rpc("anvil_setNextBlockBaseFeePerGas", toQuantity(mining.baseFee));
      await anvil.mine();
      proxy.requests.length = 0;
      await sleep(BLOCK_MS);
    }
  })();
  return { close: () => (stop.abort(), done) };
}
