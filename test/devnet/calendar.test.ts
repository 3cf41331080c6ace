import assert from "node:assert/strict";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { mock } from "node:test";
import { sha256 } from "../../src/core/sha256";
import { attestationsOf, CalendarClient, decodeOts, verifyOts } from "../../src/ots";
import { esploraSource } from "../../src/ots/esplora";
import { verifyTimestamp } from "../../src/ots/verify";
import type { Timestamp } from "../../src/ots";
import { servers } from "../support/bitcoin";
import { tempFolder } from "../support/folder";

const stamp = async (url: string, text = "a root") =>
  (await new CalendarClient({ calendars: [url] }).stamp(sha256(text))).timestamp;

async function check(url: string, pending: Timestamp) {
  const { timestamp } = await new CalendarClient({ calendars: [url] }).upgrade(pending);
  return verifyTimestamp(timestamp, esploraSource(url, "regtest"));
}

describe("the local calendar", () => {
  const { calendar } = servers();
  afterEach(() => mock.reset());

  it("starts at regtest's genesis, says that it is a test chain, and allows any origin", async () => {
    const { url } = await calendar();
    const tip = await fetch(`${url}/blocks/tip/hash`);
    assert.equal(await tip.text(), "0f9188f13cb7b2c71f2a335e3a4fc328bf5beb436012afca590b1a11466e2206");
    assert.equal(tip.headers.get("access-control-allow-origin"), "*");
    assert.match(await (await fetch(url)).text(), /TEST CHAIN.*not Bitcoin/);
  });

  it("puts many digests in one block", async () => {
    const local = await calendar();
    const stamps = await Promise.all(["a", "b", "c", "a", "e"].map((text) => stamp(local.url, text)));
    await local.mine(6);
    for (const pending of stamps) {
      const { status, block } = await check(local.url, pending);
      assert.deepEqual([status, block?.height], ["verified", 1]);
    }
  });

  it("mines on its timer only until everything is final", async () => {
    const timers = mock.method(globalThis, "setInterval");
    const local = await calendar({ blockMs: 3_600_000 });
    const tick = timers.mock.calls.find((call) => call.arguments[1] === 3_600_000)!
      .arguments[0] as () => void;
    const heights = (ticks: number) => Array.from({ length: ticks }, () => (tick(), local.height));
    assert.deepEqual(heights(2), [0, 0]);
    const pending = await stamp(local.url);
    assert.deepEqual(heights(8), [1, 2, 3, 4, 5, 6, 6, 6]);
    assert.equal((await check(local.url, pending)).status, "verified");
  });

  it("comes back on its port with its chain and its promises, even after a crash", async () => {
    const [dir, crashed] = [join(tempFolder(), "new"), tempFolder()];
    const first = await calendar({ dir });
    const mined = await stamp(first.url);
    await first.mine(2);
    const promised = await stamp(first.url);
    cpSync(dir, crashed, { recursive: true });
    await first.close();
    const second = await calendar({ dir: crashed });
    assert.deepEqual([second.url, second.height], [first.url, 2]);
    await second.mine(6);
    const checks = [await check(second.url, mined), await check(second.url, promised)];
    assert.deepEqual(
      checks.map(({ status, block }) => [status, block?.height]),
      [
        ["verified", 1],
        ["verified", 3],
      ],
    );
  });

  it("refuses state from a newer release", async () => {
    const dir = tempFolder();
    writeFileSync(join(dir, "calendar.json"), '{"version":2}');
    await assert.rejects(calendar({ dir }), /calendar\.json: version 2 is newer/);
  });

  it("answers bad requests as calendars and Esplora do", async () => {
    const { url } = await calendar();
    const post = (length: number) => fetch(`${url}/digest`, { method: "POST", body: new Uint8Array(length) });
    const get = (route: string) => fetch(url + route);
    const replies = [
      post(64),
      post(65),
      post(0),
      get("/timestamp/xyz"),
      get("/timestamp/00"),
      get("/block-height/1"),
      get("/block/00/header"),
    ];
    assert.deepEqual(
      (await Promise.all(replies)).map(({ status }) => status),
      [200, 413, 400, 400, 404, 404, 404],
    );
  });

  it("lets the npm client stamp and upgrade", async () => {
    mock.method(console, "log", () => undefined);
    const client = require("opentimestamps/index.js");
    const local = await calendar();
    const document = Buffer.from("stamped by the stock client");
    const file = client.DetachedTimestampFile.fromBytes(new client.Ops.OpSHA256(), document);
    // Without these two options the client would contact public calendars.
    await client.stamp(file, { calendars: [local.url] });
    const upgrade = () => client.upgrade(file, { whitelist: new client.Calendar.UrlWhitelist([local.url]) });
    const ours = () => decodeOts(Uint8Array.from(file.serializeToBytes()));
    assert.equal(await upgrade(), false);
    assert.deepEqual(
      attestationsOf(ours().timestamp).map(({ kind }) => kind),
      ["pending"],
    );
    await local.mine(6);
    assert.equal(await upgrade(), true);
    const { status } = await verifyOts(ours(), { document, source: esploraSource(local.url, "regtest") });
    assert.equal(status, "verified");
  });
});
