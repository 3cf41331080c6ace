import assert from "node:assert/strict";
import { once } from "node:events";
import { toHex } from "../../src/core/bytes";
import { sha256 } from "../../src/core/sha256";
import { attestationsOf, CalendarClient } from "../../src/ots";
import { pendingAge } from "../../src/ots/calendar";
import { esploraSource } from "../../src/ots/esplora";
import { verifyTimestamp } from "../../src/ots/verify";
import { encodeTimestamp } from "../../src/ots/codec";
import { PUBLIC_CALENDARS, type Timestamp } from "../../src/ots";
import { allowList } from "../../src/ots/allow-list";
import { attest, mergeTimestamps } from "../../src/ots/timestamp";
import { servers } from "../support/bitcoin";

const DIGEST = sha256("a root");
const count = (timestamp: Timestamp, kind: string) =>
  attestationsOf(timestamp).filter((a) => a.kind === kind).length;
const promise = (uri: string) => attest(DIGEST, { kind: "pending", uri });
const answer = (timestamp: Timestamp) => new Response(new Uint8Array(encodeTimestamp(timestamp)));
const hang = (request: Request) => once(request.signal, "abort").then(() => new Response());

describe("CalendarClient", () => {
  const { calendar, serve } = servers();

  const faults: Record<string, () => Promise<string>> = {
    "is down": async () => {
      const gone = await calendar();
      await gone.close();
      return gone.url;
    },
    hangs: () => serve(hang),
    "sends 502": () => serve(() => new Response("Bad Gateway", { status: 502 })),
    "sends a page": () => serve(() => new Response("<html>")),
    "sends more than 10,000 bytes": () => serve(() => new Response(new Uint8Array(10_001))),
    "names a calendar that may not be asked": () => serve(() => answer(promise("http://127.0.0.1/other"))),
  };
  for (const [fault, start] of Object.entries(faults)) {
    it(`meets the quorum when one calendar ${fault}`, async () => {
      const good = [(await calendar()).url, (await calendar()).url];
      const bad = await start();
      const client = new CalendarClient({ calendars: [bad, ...good], graceMs: 20, timeoutMs: 600_000 });
      const { timestamp, failures } = await client.stamp(DIGEST);
      assert.equal(count(timestamp, "pending"), 2);
      assert.deepEqual(
        failures.map((failure) => failure.split(": ")[0]),
        [bad],
      );
    });

    it(`never reports success below the quorum when one ${fault}`, async () => {
      const calendars = [(await calendar()).url, await start()];
      const client = new CalendarClient({ calendars, timeoutMs: fault === "hangs" ? 200 : 600_000 });
      await assert.rejects(client.stamp(DIGEST), { name: "UnavailableError", code: "NO_QUORUM" });
    });
  }

  it("counts two pools in front of one calendar once", async () => {
    const { url } = await calendar();
    const pool = await serve(async (request) =>
      fetch(`${url}/digest`, { method: "POST", body: await request.arrayBuffer() }),
    );
    await assert.rejects(
      new CalendarClient({ calendars: [url, pool] }).stamp(DIGEST),
      /1 of the 2 calendars/,
    );
  });

  it("refuses a quorum that cannot be met, and stamping with no calendar", async () => {
    for (const quorum of [0, 2, 0.5]) {
      const calendars = ["http://127.0.0.1/a", "http://127.0.0.1/a/"];
      assert.throws(() => new CalendarClient({ calendars, quorum }), { code: "BAD_QUORUM" });
    }
    await assert.rejects(new CalendarClient({ calendars: [] }).stamp(DIGEST), { code: "NO_CALENDARS" });
  });

  it("hides the digest behind a fresh nonce", async () => {
    const seen: string[] = [];
    const url: string = await serve(async (request) => {
      seen.push(toHex(new Uint8Array(await request.arrayBuffer())));
      return answer(promise(url));
    });
    const client = new CalendarClient({ calendars: [url] });
    await Promise.all([client.stamp(DIGEST), client.stamp(DIGEST)]);
    assert.equal(new Set([...seen, toHex(DIGEST)]).size, 3);
  });

  it("stops when its signal aborts", async () => {
    const abort = new AbortController();
    const url = await serve((request) => (abort.abort(), hang(request)));
    await assert.rejects(new CalendarClient({ calendars: [url] }).stamp(DIGEST, abort.signal), /cancelled/);
  });

  it("treats every 404 as not yet, and asks again", async () => {
    const replies = ["Not found", "Pending confirmation in Bitcoin blockchain"].map(
      (text) => new Response(text, { status: 404 }),
    );
    const url = await serve(() => replies.shift() ?? answer(attest(DIGEST, { kind: "bitcoin", height: 9 })));
    const client = new CalendarClient({ calendars: [url] });
    for (let turn = 0; turn < 2; turn++) {
      const { changed, waiting, failures } = await client.upgrade(promise(url));
      assert.deepEqual({ changed, waiting, failures }, { changed: false, waiting: [url], failures: [] });
    }
    assert.equal(count((await client.upgrade(promise(url))).timestamp, "bitcoin"), 1);
  });

  it("merges a later attestation, and verifies by whichever branch is good", async () => {
    const [a, b] = [await calendar(), await calendar()];
    const client = new CalendarClient({ calendars: [a.url, b.url], graceMs: 600_000 });
    const stamped = await client.stamp(DIGEST);
    await a.mine(6);
    const first = await client.upgrade(stamped.timestamp);
    assert.deepEqual([count(first.timestamp, "bitcoin"), first.waiting], [1, [b.url]]);
    await b.mine(6);
    const onB = esploraSource(b.url, "regtest");
    assert.equal((await verifyTimestamp(first.timestamp, onB)).status, "invalid");
    const second = await client.upgrade(first.timestamp);
    assert.deepEqual([count(second.timestamp, "bitcoin"), second.changed], [2, true]);
    assert.equal((await verifyTimestamp(second.timestamp, onB)).status, "verified");
    assert.equal((await client.upgrade(second.timestamp)).changed, false);
  });

  it("keeps the proof as it was when a calendar's upgrade is damaged or too deep", async () => {
    const deep = Buffer.concat([
      Buffer.alloc(255, 8),
      encodeTimestamp(attest(DIGEST, { kind: "bitcoin", height: 1 })),
    ]);
    for (const body of [deep, deep.subarray(0, 100)]) {
      const url: string = await serve((request) =>
        request.method === "POST" ? answer(promise(url)) : new Response(body),
      );
      const client = new CalendarClient({ calendars: [url] });
      const { changed, failures } = await client.upgrade((await client.stamp(DIGEST)).timestamp);
      assert.equal(changed, false);
      assert.match(failures.join(), /256 levels|cut short/);
    }
  });

  it("asks no calendar off the allow-list, and follows no redirect to one", async () => {
    let asked = 0;
    const other = await serve(() => (asked++, new Response(null, { status: 404 })));
    const allowed = await serve(() => Response.redirect(other));
    const client = new CalendarClient({ calendars: [allowed] });
    const { failures } = await client.upgrade(mergeTimestamps(promise(other), promise(allowed)));
    assert.match(failures.join("\n"), /not on the allow-list.*\n.*redirect/);
    assert.equal(asked, 0);
  });

  it("makes at most 32 requests for one proof", async () => {
    let asked = 0;
    const url = await serve(() => (asked++, new Response(null, { status: 404 })));
    const promises = Array.from({ length: 40 }, (_, slashes) => promise(url + "/".repeat(slashes)));
    const { failures } = await new CalendarClient({ calendars: [url] }).upgrade(
      mergeTimestamps(promises[0]!, ...promises),
    );
    assert.deepEqual([asked, failures.length], [32, 8]);
  });

  it("tells the age of a stuck stamp, which a second stamp rescues", async () => {
    const start = Date.UTC(2026, 0, 1);
    const week = 7 * 86_400_000;
    const [stuck, working] = [
      await calendar({ now: () => start }),
      await calendar({ now: () => start + week }),
    ];
    const old = await new CalendarClient({ calendars: [stuck.url] }).stamp(DIGEST);
    const client = new CalendarClient({ calendars: [working.url], allow: [stuck.url] });
    const both = mergeTimestamps(old.timestamp, (await client.stamp(DIGEST)).timestamp);
    assert.equal(pendingAge(both, start + week), week);
    await working.mine(6);
    const { timestamp } = await client.upgrade(both);
    assert.equal(pendingAge(timestamp, start + week), undefined);
    assert.equal(
      (await verifyTimestamp(timestamp, esploraSource(working.url, "regtest"))).status,
      "verified",
    );
  });
});

describe("allowList", () => {
  it("matches scheme, host, port and path, and gives the entry's own URL", () => {
    const allowed = allowList(["https://*.calendar.example", "https://me:pw@b.example/ots/"]);
    assert.equal(allowed("https://alice.btc.calendar.example/"), "https://alice.btc.calendar.example");
    assert.equal(allowed("https://b.example/ots"), "https://me:pw@b.example/ots");
    for (const uri of [
      "http://a.calendar.example",
      "https://a.calendar.example:8443",
      "https://a.calendar.example/admin",
      "https://a.calendar.example.evil.example",
      "https://evilcalendar.example",
      "https://evil.example/a.calendar.example",
      "https://b.example",
      "https://b.example/ots/../admin",
      "file:///a.calendar.example",
      "https:/",
      "a:b/",
      "",
    ]) {
      assert.equal(allowed(uri), undefined, uri);
    }
  });

  it("allows the calendars behind the public pools only along with a pool", () => {
    const uri = "https://alice.btc.calendar.opentimestamps.org";
    assert.equal(allowList(PUBLIC_CALENDARS)(uri), uri);
    assert.equal(allowList(["https://b.example"])(uri), undefined);
  });
});
