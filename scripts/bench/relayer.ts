/**
 * How fast one replica accepts work durably over HTTP, with an API key checked on each request. The replica
 * is the built `tml`, in a process of its own. Usage: tsx scripts/bench/relayer.ts [--postgres]
 */
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { Agent, request, type IncomingMessage } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { generatePrivateKey } from "viem/accounts";
import { writeNetwork } from "../../src/chain/network-file";
import { toHex } from "../../src/core/bytes";
import { ApiKeys, RelayerClient } from "../../src/relayer";
import { openStore } from "../../src/relayer/store/open";
import { startChain, type TestChain } from "../../test/support/chain";
import { tempFolder } from "../../test/support/folder";
import { startPostgres } from "../../test/support/postgres";
import { spawnRelayer } from "../../test/support/relayer-process";
import { Vendor } from "../../test/support/vendor";

export interface Throughput {
  items: number;
  perSecond: number;
  /** The replica's own processor time for each item, which a busy machine distorts less than the rate. */
  cpuMicroseconds: number;
}

export interface RelayerFigures {
  database: "SQLite" | "PostgreSQL";
  connections: number;
  rootsPerRequest: number;
  checkpoints: Throughput;
  roots: Throughput;
}

const CONNECTIONS = 50;
const ROOTS_PER_REQUEST = 100;

/** Each of 50 connections sends `requests` checkpoints, then a fifth as many requests of roots. */
export async function measureRelayer({ postgres = false, requests = 100 } = {}): Promise<RelayerFigures> {
  const chain = await startChain();
  const server = postgres
    ? await startPostgres().catch((error: unknown) => chain.close().then(() => Promise.reject(error)))
    : undefined;
  try {
    const figures = await measure(chain, (await server?.createDatabase()) ?? tempFolder(), requests);
    const database = postgres ? "PostgreSQL" : "SQLite";
    return { database, connections: CONNECTIONS, rootsPerRequest: ROOTS_PER_REQUEST, ...figures };
  } finally {
    await Promise.all([chain.close(), server?.close()]);
  }
}

async function measure(
  chain: TestChain,
  database: string,
  requests: number,
): Promise<Pick<RelayerFigures, "checkpoints" | "roots">> {
  const vendors = Array.from({ length: CONNECTIONS }, () => new Vendor(chain.network));
  for (const { owner, opening } of vendors) await chain.send(owner, opening);
  const checkpointLanes = await Promise.all(vendors.map((vendor) => checkpointBodies(vendor, requests)));
  const rootLanes = vendors.map(() => Array.from({ length: Math.ceil(requests / 5) }, rootsBody));
  const keys = await ApiKeys.open(database);
  const { key } = await keys.create("bench", { requestsPerSecond: 1_000_000 });
  await keys.close();

  const network = join(tempFolder(), "network.json");
  await writeNetwork(network, chain.network);
  const replica = spawnRelayer({ network, database, privateKey: generatePrivateKey(), port: 0 });
  let figures;
  try {
    const [origin] = await replica.printed(/http:\/\/127\.0\.0\.1:\d+/);
    // A log is read from the chain once a round, not once a checkpoint.
    for (const { id } of vendors) await new RelayerClient(origin, { apiKey: key }).log(id);
    const checkpoints = await load(`${origin}/v1/checkpoints`, key, checkpointLanes, 1);
    figures = { checkpoints, roots: await load(`${origin}/v1/roots`, key, rootLanes, ROOTS_PER_REQUEST) };
  } finally {
    await replica.stop("SIGKILL");
  }

  const store = await openStore(database);
  for (const table of ["checkpoints", "roots"] as const) {
    const { rows } = await store.db
      .selectFrom(table)
      .select(({ fn }) => fn.countAll().as("rows"))
      .executeTakeFirstOrThrow();
    assert.equal(rows, figures[table].items, `not all acknowledged ${table} outlived the kill`);
  }
  await store.close();
  return figures;
}

async function checkpointBodies(vendor: Vendor, count: number): Promise<string[]> {
  const bodies = [];
  while (bodies.length < count) {
    const from = vendor.latest.size;
    const checkpoint = await vendor.sign(vendor.seal(40));
    bodies.push(JSON.stringify({ checkpoint, from, proof: vendor.prove(from).map(toHex) }));
  }
  return bodies;
}

function rootsBody(): string {
  return JSON.stringify({ roots: toHex(randomBytes(32 * ROOTS_PER_REQUEST)).match(/.{64}/g) });
}

/** Sends each lane's bodies one after another. `node:http` takes less of the shared processors than `fetch`. */
async function load(url: string, key: string, lanes: string[][], perRequest: number): Promise<Throughput> {
  const agent = new Agent({ keepAlive: true });
  const headers = { authorization: `Bearer ${key}`, "content-type": "application/json" };
  const cpuSeconds = async (): Promise<number> =>
    Number(/^tml_relayer_cpu_seconds (.+)/m.exec(await (await fetch(new URL("/metrics", url))).text())?.[1]);
  const [cpu, start] = [await cpuSeconds(), performance.now()];
  await Promise.all(
    lanes.map(async (bodies) => {
      for (const body of bodies) {
        const [reply] = (await once(
          request(url, { method: "POST", agent, headers }).end(body),
          "response",
        )) as [IncomingMessage];
        assert.equal(reply.statusCode, 200, await text(reply));
      }
    }),
  );
  const seconds = (performance.now() - start) / 1_000;
  agent.destroy();
  const items = lanes.flat().length * perRequest;
  const cpuMicroseconds = Math.round((((await cpuSeconds()) - cpu) * 1e6) / items);
  return { items, perSecond: Math.round(items / seconds), cpuMicroseconds };
}

if (require.main === module)
  void measureRelayer({ postgres: process.argv.includes("--postgres") }).then(console.log);
