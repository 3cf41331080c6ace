import assert from "node:assert/strict";
import { join } from "node:path";
import { build } from "esbuild";
import { chromium } from "playwright-core";
import { sha256 } from "../../src/core/sha256";
import { CalendarClient, encodeOts } from "../../src/ots";
import { servers } from "../support/bitcoin";
import { needsProgram } from "../support/needs";

describe("OpenTimestamps in a browser", () => {
  const { calendar, serve } = servers();

  it("upgrades and verifies a proof from a page of another origin", async function () {
    const executablePath = needsProgram(this, "chromium");
    const local = await calendar();
    const { timestamp } = await new CalendarClient({ calendars: [local.url] }).stamp(sha256("hello"));
    await local.mine(6);
    const contents = `
      import { CalendarClient } from "./calendar";
      import { decodeOts } from "./codec";
      import { verifyOts } from "./document";
      import { esploraSource } from "./esplora";
      globalThis.check = async (url, bytes) => {
        const file = decodeOts(Uint8Array.from(bytes));
        const { timestamp } = await new CalendarClient({ calendars: [url] }).upgrade(file.timestamp);
        const document = new TextEncoder().encode("hello");
        return verifyOts({ ...file, timestamp }, { document, source: esploraSource(url, "regtest") });
      };`;
    const stdin = { contents, resolveDir: join(__dirname, "../../src/ots") };
    const { outputFiles } = await build({ stdin, bundle: true, platform: "browser", write: false });
    const browser = await chromium.launch({ executablePath });
    try {
      const page = await browser.newPage();
      await page.goto(
        await serve(() => new Response("<!doctype html>", { headers: { "content-type": "text/html" } })),
      );
      await page.addScriptTag({ content: outputFiles[0]!.text });
      const args = JSON.stringify([local.url, [...encodeOts({ hash: "sha256", timestamp })]]);
      const { status, block } = await page.evaluate<any>(`check(...${args})`);
      assert.deepEqual([status, block.height, block.testChain], ["verified", 1, true]);
    } finally {
      await browser.close();
    }
  });
});
