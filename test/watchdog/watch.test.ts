import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseNetwork } from "../../src/chain/network";
import { contractAddresses } from "../../src/chain/deploy";
import { listen, type Listener } from "../../src/io/listen";
import { servePage, surveyLogs, watchLogs, type WatchedLog, type WatchOptions } from "../../src/watchdog";
import { QUERIES } from "../../src/watchdog/subgraph/queries";
import { tempFolder } from "../support/folder";
import { HOUR, logOf, times } from "./logs";

describe("watching, against stand-ins for a subgraph, a node and a webhook", () => {
  const KEY = "k3y-that-must-stay-secret";
  const steady = logOf(times(20, [100, 5]));
  const END = steady.lastAnchorAt!;
  let server: Listener;
  let world: {
    logs: WatchedLog[];
    time: number;
    failed?: boolean;
    reply?: (query: string) => object | undefined;
    nextBlockAt?: number;
    webhookDown?: boolean;
    blocksAsked: number[];
    posts: any[];
  };
  let options: WatchOptions;

  async function answer(request: Request) {
    const body: any = await request.json();
    if (request.url.endsWith("/hook")) {
      if (!world.webhookDown) world.posts.push(body);
      return new Response(null, { status: world.webhookDown ? 503 : 204 });
    }
    if (request.url.endsWith("/rpc")) {
      return Response.json({
        result: world.nextBlockAt ? { timestamp: `0x${world.nextBlockAt.toString(16)}` } : null,
      });
    }
    const reply = world.reply?.(body.query);
    if (reply) return Response.json(reply);
    const errors = world.failed ? [{ message: "indexing_error" }] : undefined;
    const block = { number: 7 + world.blocksAsked.length, timestamp: world.time };
    if (body.query === QUERIES.head) {
      return Response.json({ data: { _meta: { block, hasIndexingErrors: Boolean(errors) } }, errors });
    }
    world.blocksAsked.push(body.variables.block);
    const rows = world.logs.filter(({ id }) => id > body.variables.after).slice(0, 100);
    const bigInts = (_: string, value: unknown) => (typeof value === "number" ? String(value) : value);
    return new Response(JSON.stringify({ data: { rows }, errors }, bigInts));
  }

  /** One round of a new watcher, as after a restart. */
  async function round(more?: Partial<WatchOptions>) {
    for await (const next of watchLogs({ ...options, ...more })) return next;
    return assert.fail("no round");
  }
  const freshKinds = async (more?: Partial<WatchOptions>) =>
    (await round(more)).fresh.map(({ kind }) => kind);
  const many = (count: number) =>
    Array.from({ length: count }, (_, at) => ({ ...steady, id: `0x${at.toString(16).padStart(64, "0")}` }));

  before(async () => (server = await listen({ fetch: answer })));
  after(() => server.close());
  beforeEach(() => {
    world = { logs: [steady], time: END, blocksAsked: [], posts: [] };
    options = {
      subgraphUrl: `${server.url}/api/${KEY}/subgraphs`,
      webhookUrl: `${server.url}/hook`,
      stateFile: join(tempFolder(), "watch.json"),
      maxLagMs: 300_000,
      now: () => world.time * 1_000,
    };
  });

  it("pages through 2,000 logs at one block while the chain moves on", async () => {
    world.logs = many(2_000);
    assert.equal(new Set((await surveyLogs(options)).logs.map(({ id }) => id)).size, 2_000);
    assert.deepEqual(world.blocksAsked, Array(21).fill(7));
  });

  it("raises an alert once, also across restarts, and again for a new silence", async () => {
    assert.deepEqual(await freshKinds(), []);
    world.time += 4 * HOUR;
    assert.deepEqual(await freshKinds(), ["anchors-ceased"]);
    world.time += 4 * HOUR;
    assert.deepEqual(await freshKinds(), []);
    world.logs = [logOf([...times(20, [100, 5]), [100, 5, 8 * HOUR]])];
    assert.deepEqual(await freshKinds(), []);
    world.time += 25 * HOUR;
    assert.deepEqual(await freshKinds(), ["anchors-ceased"]);
    assert.equal(world.posts.length, 2);
  });

  it("keeps alerts while the webhook is down, even those that have since ended", async () => {
    world = { ...world, logs: many(120), time: END + 4 * HOUR, webhookDown: true };
    assert.equal((await round()).undelivered?.count, 120);
    world = { ...world, logs: [], webhookDown: false };
    assert.equal((await round()).undelivered, undefined);
    await round();
    assert.deepEqual(
      world.posts.map(({ alerts }) => alerts.length),
      [50, 50, 20],
    );
    assert.doesNotMatch(world.posts[0].text, /vendor/);
  });

  it("reports what happened while it was stopped for longer than its window", async () => {
    await round();
    world.logs = [{ ...steady, closedAt: END + HOUR, lastGoodSize: steady.size }];
    world.time += 30 * 24 * HOUR;
    assert.deepEqual(await freshKinds({ stateFile: undefined }), []);
    assert.deepEqual(await freshKinds(), ["log-closed"]);
  });

  it("blames a late or failed indexer, and not the vendors", async () => {
    const now = () => (END + 48 * HOUR) * 1_000;
    assert.deepEqual(await freshKinds({ now }), ["indexer-lagging"]);
    world.failed = true;
    const { alerts, logs } = await round({ now });
    assert.deepEqual([alerts.map(({ kind }) => kind), logs.length], [["indexer-failed"], 1]);
  });

  it("knows a failed indexer that withholds its data", async () => {
    world.reply = () => ({ errors: [{ message: "indexing_error" }] });
    assert.deepEqual(await freshKinds(), ["indexer-failed"]);
  });

  it("repeats nothing after an outage, or while the indexer starts over", async () => {
    world.time += 4 * HOUR;
    await round();
    world.reply = () => ({ message: "bad gateway" });
    assert.deepEqual(await freshKinds(), ["indexer-unreachable"]);
    assert.deepEqual(await freshKinds(), []);
    world = { ...world, reply: undefined, logs: [logOf(times(5, [100, 5]))], time: END - HOUR };
    assert.deepEqual(await freshKinds({ now: () => (END + 9 * HOUR) * 1_000 }), ["indexer-lagging"]);
    world = { ...world, logs: [steady], time: END + 9 * HOUR };
    assert.deepEqual(await freshKinds(), []);
    world.reply = () => ({ message: "bad gateway" });
    assert.deepEqual(await freshKinds(), ["indexer-unreachable"]);
  });

  it("takes an idle local chain for no lag, and a block that waits for lag", async () => {
    const network = parseNetwork({
      chainId: 31337,
      rpcUrl: `${server.url}/rpc`,
      contracts: contractAddresses(),
    });
    const now = () => (END + 48 * HOUR) * 1_000;
    assert.deepEqual(await freshKinds({ now, maxLagMs: undefined }), []);
    assert.deepEqual(await freshKinds({ network, now }), []);
    world.nextBlockAt = END + 48 * HOUR - 1;
    assert.deepEqual(await freshKinds({ network, now }), []);
    world.nextBlockAt = END + 47 * HOUR;
    assert.deepEqual(await freshKinds({ network, now }), ["indexer-lagging"]);
  });

  it("refuses a state file that is newer, foreign or in use, and leaves it alone", async () => {
    for (const [text, code] of [
      ['{"version":2}', "NEWER_VERSION"],
      ['{"name":"x"}', "BAD_STATE"],
    ] as const) {
      const stateFile = join(tempFolder(), "watch.json");
      writeFileSync(stateFile, text);
      await assert.rejects(round({ stateFile }), { code });
      assert.equal(readFileSync(stateFile, "utf8"), text);
    }
    const first = watchLogs(options);
    await first.next();
    await assert.rejects(round(), { code: "STATE_IN_USE" });
    await first.return();
  });

  it("shows the URL's key in no alert and nowhere on the page, and passes on only the page's queries", async () => {
    world.reply = () => ({ errors: [{ message: `auth error: ${KEY} is not valid` }] });
    assert.match((await round()).alerts[0]!.message, /auth error: … is not valid/);
    const page = await servePage(options);
    try {
      const post = (query: string, type = "application/json") =>
        fetch(`${page.url}/subgraph`, {
          method: "POST",
          headers: { "content-type": type },
          body: JSON.stringify({ query }),
        });
      for (const reply of [
        await post(QUERIES.head),
        await fetch(page.url),
        await fetch(`${page.url}/config.json`),
      ]) {
        assert.equal(reply.status, 200);
        assert.ok(!`${[...reply.headers].join()}${await reply.text()}`.includes(KEY));
      }
      assert.equal((await post("{ logs { id } }")).status, 400);
      assert.equal((await post(QUERIES.head, "text/plain")).status, 400);
      assert.equal((await fetch(`${page.url}/..%2f..%2fcli%2fmain.js`)).status, 404);
    } finally {
      await page.close();
    }
  });
});
