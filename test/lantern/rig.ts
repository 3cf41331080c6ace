import { cpSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { AnchorClient } from "../../src/chain/anchor";
import { Connection } from "../../src/chain/connection";
import { readKeyFile } from "../../src/chain/key-file";
import type { Network } from "../../src/chain/network";
import { writeNetwork } from "../../src/chain/network-file";
import type { SignedCheckpoint } from "../../src/core/checkpoint";
import { startCalendar } from "../../src/devnet/calendar";
import { listen } from "../../src/io/listen";
import {
  followLedger,
  initLedger,
  type FollowOptions,
  type InitOptions,
  type Notice,
} from "../../src/lantern";
import { currentLog, readIdentity } from "../../src/lantern/identity";
import { Ledger, LedgerReader } from "../../src/ledger";
import { startRelayer } from "../../src/relayer/relayer";
import { startChain } from "../support/chain";
import { tempFolder } from "../support/folder";
import { sampleRecord } from "../support/records";
import { startRpcProxy } from "../support/rpc-proxy";

export type Site = Awaited<ReturnType<typeof startSite>>;

/** Gives the reply to a request, given the means to get the real relayer's. */
type RelayerFault = (path: string, forward: () => Promise<Response>) => Promise<Response>;

export const away: RelayerFault = async () => new Response("bad gateway", { status: 502 });

/** A relayer whose JSON replies to some paths are changed by `edit`. */
export function lying(pattern: RegExp, edit: (reply: any) => unknown): RelayerFault {
  return async (path, forward) =>
    pattern.test(path) ? Response.json(edit(await (await forward()).json())) : forward();
}

/** A chain, a calendar and a relayer. Ledgers reach the relayer and the node through proxies. */
async function startSite({ chainId = 31337, depth = 0, roundMs = 50, blockMs = 20 as number | false } = {}) {
  const [chain, calendar] = await Promise.all([startChain({ chainId }), startCalendar({ blockMs })]);
  const direct: Network = {
    ...chain.network,
    finality: { depth },
    calendars: { urls: [calendar.url], quorum: 1, allow: [calendar.url] },
    bitcoin: calendar.bitcoin,
  };
  const relayer = await startRelayer({
    network: direct,
    account: await chain.newAccount(),
    database: tempFolder(),
    roundMs,
    stampRoundMs: 100,
    pollMs: 50,
    logLevel: "silent",
  });
  const node = await startRpcProxy(chain.anvil.url);
  const front = await listen({
    async fetch(request) {
      const { pathname, search } = new URL(request.url);
      const body = request.method === "POST" ? await request.text() : undefined;
      if (pathname === "/v1/checkpoints") site.submitted.push(JSON.parse(body!));
      const headers = { "content-type": "application/json" };
      const forward = () => fetch(relayer.url + pathname + search, { method: request.method, body, headers });
      return site.fault ? site.fault(pathname, forward) : forward();
    },
  });
  const network: Network = { ...direct, rpcUrl: node.url, relayerUrl: front.url };
  const networkFile = join(tempFolder(), "network.json");
  await writeNetwork(networkFile, network);
  const client = () => new AnchorClient(new Connection(direct));
  const site = {
    chain,
    calendar,
    node,
    network,
    networkFile,
    relayerUrl: relayer.url,
    fault: undefined as RelayerFault | undefined,
    /** Every checkpoint that a ledger has sent. */
    submitted: [] as { checkpoint: SignedCheckpoint; urgent: boolean }[],
    client,
    logOnChain: async (dir: string) => client().log(await logIdOf(dir)),
    anchorsOnChain: async (dir: string) => client().anchors(await logIdOf(dir)),

    /** Anchors the ledger's newest checkpoint behind its lantern's back, as a thief of its key would. */
    async anchorDirectly(dir: string) {
      const [id, reader] = [await logIdOf(dir), await LedgerReader.open(dir)];
      const from = (await client().log(id))!.head?.size ?? 0;
      const checkpoint = reader.latestCheckpoint()!;
      const proof =
        from === 0 ? [] : reader.consistency(from, checkpoint.size).map((hash) => Buffer.from(hash, "hex"));
      const signer = await readKeyFile(join(dir, "keys", "signer.json"));
      return chain.anchor({ id, signer }, checkpoint, from, proof);
    },

    async close() {
      await Promise.all([front.close(), node.close(), relayer.close()]);
      await Promise.all([calendar.close(), chain.close()]);
    },
  };
  return site;
}

/** A site for the suite, healed after each test. */
export function useSite(options?: Parameters<typeof startSite>[0]): Site {
  let site: Site;
  before(async () => void (site = await startSite(options)));
  afterEach(() => {
    site.fault = site.node.fault = undefined;
    site.submitted = [];
  });
  after(() => site?.close());
  return new Proxy({} as Site, {
    get: (_, name) => Reflect.get(site, name),
    set: (_, name, value) => Reflect.set(site, name, value),
  });
}

export async function newLedger(sites: Site[], options: InitOptions = {}) {
  const dir = tempFolder();
  await initLedger(dir, { modelId: "test-model", networks: sites.map(({ network }) => network), ...options });
  return dir;
}

export async function logIdOf(dir: string) {
  return currentLog((await readIdentity(dir))!).id;
}

/** Appends records and gives the log's size. Two ledgers given different states part ways. */
export async function addRecords(dir: string, count = 1, { state = 1 as 1 | 0 | -1, seal = true } = {}) {
  const ledger = await Ledger.open(dir, { lockWaitMs: 60_000 });
  for (let added = 0; added < count; added++) {
    await ledger.append(sampleRecord((ledger.reader.lastSequenceId ?? 0) + 1, state));
  }
  if (seal) await ledger.seal();
  await ledger.close();
  return ledger.reader.size;
}

/** A backup, or a thief's copy. */
export function copyOf(dir: string) {
  const copy = tempFolder();
  cpSync(dir, copy, { recursive: true });
  return copy;
}

export async function eventsOf(dir: string, kind: string) {
  return [...(await LedgerReader.open(dir)).events(kind)].map(({ entry }) => entry.body as any);
}

export function listener() {
  const notices: Notice[] = [];
  return {
    notices,
    codes: () => notices.map(({ code }) => code),
    onNotice: (notice: Notice) => void notices.push(notice),
  };
}

/** Runs `test` beside a lantern that follows the ledger, and fails if that lantern does. */
export async function whileFollowing(dir: string, test: () => Promise<unknown>, options: FollowOptions = {}) {
  const stop = new AbortController();
  const following = followLedger(dir, { ...options, signal: stop.signal });
  try {
    await Promise.race([test(), following]);
  } finally {
    stop.abort();
    await following;
  }
}

export async function eventually<T>(look: () => Promise<T> | T): Promise<NonNullable<T>> {
  for (
    const deadline = Date.now() + 90_000;
    Date.now() < deadline;
    await sleep(30, undefined, { ref: false })
  ) {
    const found = await look();
    if (found) return found;
  }
  throw new Error("it never happened");
}
