import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { chromium, type Browser, type Page, type Route } from "playwright-core";
import { FundedAccount } from "../../src/chain/account";
import { openLog } from "../../src/chain/anchor";
import { Connection } from "../../src/chain/connection";
import { directCall } from "../../src/chain/write";
import { startStack, type Stack } from "../../src/devnet/stack";
import { listen } from "../../src/io/listen";
import { startTml, tml } from "../support/cli";
import { tempFolder } from "../support/folder";
import { needsProgram } from "../support/needs";
import { sampleRecord } from "../support/records";
import { queryIndexed } from "../support/subgraph";

const HOSTILE = [
  "<img src=x onerror=alert(1)>",
  "</a><script>alert(1)</script>",
  "=1+1",
  "a\u202eb\u001b[2J\nc",
];

describe("the watchdog on the example history", () => {
  const cwd = tempFolder();
  let stack: Stack;
  let network: string[];

  async function run(
    code: number,
    args: string[],
    options?: { input?: string; env?: Record<string, string> },
  ) {
    const result = await tml(args, { cwd, ...options });
    assert.equal(result.code, code, `tml ${args.join(" ")}\n${result.stderr}`);
    return result;
  }

  before(async () => {
    stack = await startStack({ seed: true });
    network = ["--network", stack.networkFile];
    const account = new FundedAccount(new Connection(stack.network), stack.anvil.funded);
    for (const name of HOSTILE) {
      await account.submit(directCall(stack.network, openLog({ name, signer: account.address })));
    }
    await stack.subgraph.indexed();
  });
  after(() => stack?.close());

  describe("tml watch", () => {
    it("tells each example vendor's story, and no other", async () => {
      const { alerts } = (await run(1, ["watch", ...network, "--json", "--fail-on-alert"])).json();
      assert.deepEqual(alerts.map(({ kind, log }: any) => `${log.name}: ${kind}`).sort(), [
        "example-gone-quiet: anchors-ceased",
        "example-key-revoked: key-revoked",
        "example-pauses-cease: lit-ceased",
        "example-pauses-cease: profile-rotated",
        "example-spike: pause-spike",
      ]);
    });

    it("prints strangers' names as text, in a table and in CSV", async () => {
      assert.ok((await run(0, ["watch", ...network])).stdout.includes("a\\u{202e}b\\u{1b}[2J\\u{a}c"));
      const env = { TML_SUBGRAPH_URL: stack.subgraph.url };
      const lines = (await run(0, ["watch", "--logs", "--format", "csv"], { env })).stdout
        .trimEnd()
        .split("\n");
      assert.equal(lines.length, 1 + 5 + HOSTILE.length);
      assert.ok(lines.some((line) => line.includes(",'=1+1,")));
    });

    it("follows with the page served, and a later run repeats nothing", async () => {
      const state = [...network, "--state", "watch.json", "--json"];
      const follower = startTml(["watch", ...state, "--serve", "--port", "0"], { cwd });
      try {
        const [, url] = await follower.printed(/page is at (\S+)/);
        assert.match(await (await fetch(url!)).text(), /<title>TML Watchdog/);
        await follower.printed(/profile-rotated/);
      } finally {
        await follower.stop();
      }
      const { code, stdout } = await follower.done;
      assert.deepEqual(
        [
          code,
          stdout
            .trimEnd()
            .split("\n")
            .map((line) => JSON.parse(line)).length,
        ],
        [0, 5],
      );
      assert.deepEqual((await run(0, ["watch", ...state])).json().alerts, []);
    });

    it("exits with 3 if the subgraph does not answer, and never exports the environment's URL", async () => {
      const broken = await listen({ fetch: () => new Response("down", { status: 502 }) });
      const env = { TML_SUBGRAPH_URL: `${broken.url}/secret-api-key` };
      const { stdout, stderr } = await run(3, ["watch"], { env }).finally(() => broken.close());
      assert.match(stdout, /Subgraph unreachable/);
      assert.doesNotMatch(stdout + stderr, /secret-api-key/);
      await run(2, ["watch", "--export", "refused"], { env });
    });
  });

  it("answers each example query of the guide with rows", async () => {
    const guide = readFileSync(join(__dirname, "../../docs/watchdog.md"), "utf8");
    const queries = [...guide.matchAll(/```graphql\n(.*?)```/gs)].map((match) => match[1]!);
    assert.ok(queries.length >= 4);
    for (const query of queries) {
      const { _meta, ...lists } = await queryIndexed(stack.subgraph, query);
      assert.ok((Object.values(lists)[0] as unknown[]).length > 0, query);
    }
  });

  describe("the page, in Chromium", () => {
    let browser: Browser;
    let page: Page;
    let faults: string[];
    let requests: { url: string; body: string }[];
    const open = (hash = "") => page.goto(`${stack.network.watchdogUrl}/${hash}`);
    const heading = (name: string | RegExp) => page.getByRole("heading", { name }).waitFor();
    const choose = (text: string) =>
      page.setInputFiles("[type=file]", {
        name: "proof.json",
        mimeType: "application/json",
        buffer: Buffer.from(text),
      });

    before(async function () {
      const args = [
        "--disable-gpu",
        "--disable-quic",
        "--disable-background-networking",
        "--disable-component-update",
      ];
      browser = await chromium.launch({ executablePath: needsProgram(this, "chromium"), args });
      await run(0, ["init", "--dir", "L", "--model", "test-model", ...network]);
      await run(0, ["append", "-", "--dir", "L"], {
        input: JSON.stringify([sampleRecord(1), sampleRecord(2, 0)]),
      });
      await run(0, ["seal", "--dir", "L"]);
      await run(0, ["anchor", "--dir", "L", "--wait"]);
      await run(0, ["prove", "2", "--dir", "L", "--out", "proof.json"]);
    });
    after(() => browser?.close());
    beforeEach(async () => {
      page = await browser.newPage({ viewport: { width: 360, height: 740 } });
      page.setDefaultTimeout(90_000);
      [faults, requests] = [[], []];
      page.on("pageerror", ({ message }) => faults.push(message));
      page.on("dialog", (dialog) => (faults.push("a script ran"), dialog.dismiss()));
      page.on("console", (line) => /Security Policy|Trusted/.test(line.text()) && faults.push(line.text()));
      page.on("request", (request) => requests.push({ url: request.url(), body: request.postData() ?? "" }));
    });
    afterEach(async () => {
      const width = await page.evaluate("document.documentElement.scrollWidth");
      await page.close();
      assert.deepEqual({ faults, width }, { faults: [], width: 360 });
    });

    it("lists alerts and logs, searches, and loads nothing from elsewhere", async () => {
      await open();
      await page.getByText("No pause in the last").waitFor();
      assert.match(await page.locator("header").innerText(), /Not evidence.*local test chain/);
      await page.getByRole("searchbox").fill("QUIET");
      await page.getByText("1 found").waitFor();
      assert.match(await page.locator(".logs tbody").innerText(), /example-gone-quiet\s+by 0x.*Gone quiet/s);
      await page.getByRole("searchbox").fill("nobody");
      await heading("No log matches");
      const own = [stack.watchdog.url, stack.anvil.url];
      assert.deepEqual(
        requests.filter(({ url }) => !own.includes(new URL(url).origin) || /verifier/.test(url)),
        [],
      );
    });

    it("shows hostile names as text", async () => {
      await open();
      await page.getByRole("link", { name: "a\\u{202e}b" }).waitFor();
      await page.getByRole("link", { name: HOSTILE[1] }).waitFor();
      assert.equal(await page.locator("main :is(img, script)").count(), 0);
      await page.getByRole("link", { name: HOSTILE[0] }).click();
      await heading(HOSTILE[0]!);
      await heading("No anchor yet");
      assert.equal(await page.locator("main :is(img, script)").count(), 0);
    });

    it("marks a rotation on the chart, which a keyboard can read", async () => {
      await open();
      await page.getByRole("table").getByRole("link", { name: "example-pauses-cease" }).press("Enter");
      const chart = page.getByRole("slider");
      await chart.press("Home");
      await page.locator("[aria-valuenow='0']").waitFor();
      assert.match((await chart.getAttribute("aria-valuetext"))!, /UTC: [1-9]\d* pauses in \d+ records/);
      assert.equal(await chart.locator(".marker.rotation").count(), 1);
      // The rotation came 84 hours after the start, give or take the turn of an hour.
      const spoken = [];
      for (const key of [...Array(3).fill("PageUp"), ...Array(14).fill("ArrowRight")]) {
        await chart.press(key);
        spoken.push((await chart.getAttribute("aria-valuetext"))!);
      }
      assert.equal(spoken.filter((text) => text.endsWith("Profile rotated")).length, 1);
      assert.match(spoken.at(-1)!, /UTC: 0 pauses in \d+ records/);
    });

    it("marks a revocation, and looks up the key", async () => {
      await open();
      await page.getByRole("table").getByRole("link", { name: "example-key-revoked" }).click();
      await page.locator(".marker.revocation").waitFor();
      const { revocations } = await queryIndexed(stack.subgraph, "{ revocations { key { address } } }");
      await page.getByRole("link", { name: "Keys" }).click();
      for (const [text, answer] of [
        ["junk", "That is not a key"],
        ["1".repeat(40), "Unknown key"],
        [revocations[0].key.address, "former signer, revoked"],
      ]) {
        await page.getByRole("textbox").fill(text);
        await page.keyboard.press("Enter");
        await page.getByText(answer).waitFor();
      }
    });

    it("verifies a good proof and refuses an edited one, without uploading either", async () => {
      const text = readFileSync(join(cwd, "proof.json"), "utf8");
      await open("#/verify");
      await choose(text);
      await heading(/^Verified On a test chain/);
      const proof = JSON.parse(text);
      proof.record.context.risk_score = 0.1;
      const dataTransfer = await page.evaluateHandle((edited) => {
        const transfer = new DataTransfer();
        transfer.items.add(new File([edited], "edited.json"));
        return transfer;
      }, JSON.stringify(proof));
      await page.dispatchEvent(".drop", "drop", { dataTransfer });
      await heading(/^Invalid/);
      await choose("{}");
      await page.getByText("not a proof file").waitFor();
      assert.ok(requests.some(({ body }) => body.includes("eth_")));
      assert.ok(requests.every(({ url, body }) => !/risk_score|decision_state/.test(url + body)));
    });

    it("says so when the network has no logs, and when the indexer has failed", async () => {
      const _meta = { block: { number: 1, timestamp: 1 }, hasIndexingErrors: true };
      await page.route("**/subgraph", (route) => route.fulfill({ json: { data: { _meta, rows: [] } } }));
      await open();
      await heading("No logs yet");
      assert.match(await page.getByRole("alert").innerText(), /Indexer failed/);
    });

    it("has a loading, an error and an empty state", async () => {
      let hold: (route: Route) => void;
      const held = new Promise<Route>((resolve) => (hold = resolve));
      await page.route("**/subgraph", (route) => hold(route), { times: 1 });
      await open(`#/log/0x${"1".repeat(64)}`);
      await page.getByText("Loading the log…").waitFor();
      await (await held).abort();
      await page.getByRole("button", { name: "Try again" }).click();
      await heading("No such log");
    });

    it("works as static files under any path", async () => {
      await run(0, ["watch", ...network, "--export", "site"]);
      const types: Record<string, string> = { html: "text/html", js: "text/javascript", css: "text/css" };
      const host = await listen({
        fetch({ url }) {
          const [, name = "index.html", type = "html"] = /\/tml\/([\w-]+\.(\w+))$/.exec(url) ?? [];
          const headers = { "content-type": types[type] ?? "application/json" };
          return new Response(readFileSync(join(cwd, "site", name)), { headers });
        },
      });
      try {
        await page.goto(`${host.url}/tml/`);
        await page.getByText("No pause in the last").waitFor();
        await page.getByRole("link", { name: "Verify" }).click();
        await choose(readFileSync(join(cwd, "proof.json"), "utf8"));
        await heading(/^Verified/);
        assert.equal(await page.getByText("Loading the watchdog").count(), 0);
      } finally {
        await host.close();
      }
    });
  });
});
