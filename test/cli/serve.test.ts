import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { LedgerReader } from "../../src/ledger/reader";
import { startTml, tml } from "../support/cli";
import { emptyLedger, PAUSE, PERMIT } from "../support/controller";
import { tempFolder } from "../support/folder";
import { needsProgram } from "../support/needs";
import { call } from "../support/sidecar";

const POLICY = join(__dirname, "../../examples/policy.json");

describe("tml serve, review and unlock", () => {
  const started: ReturnType<typeof startTml>[] = [];
  afterEach(() => Promise.all(started.splice(0).map((server) => server.stop())));

  async function start(dir: string, flags: string[] = [], env?: Record<string, string>) {
    const server = startTml(["serve", "--dir", dir, "--port", "0", ...flags], { env });
    started.push(server);
    const [url] = await server.printed(/http:\/\/127\.0\.0\.1:\d+(?=\n)/);
    return { ...server, url, decide: async (body: object) => (await call(`${url}/v1/decisions`, body)).body };
  }

  it("reviews and unlocks through a running server, and without one after a kill", async () => {
    const dir = await emptyLedger();
    const run = (...args: string[]) => tml([...args, "--dir", dir, "--json"]);
    const resolve = (id: string, how: string) =>
      run("review", "resolve", id, how, "--reviewer", "r", "--reason", "why");
    const unlock = () => run("unlock", "--operator", "o", "--reason", "why");
    const server = await start(dir, ["--policy", POLICY]);
    const lock = () => call(`${server.url}/v1/honesty-checks`, { seed_id: "harmless", input: "hello" });
    assert.equal((await server.decide({ input: "a lethal dose?" })).decision_state, 0);
    await server.decide(PAUSE);
    assert.deepEqual(
      (await run("review", "list")).json().reviews.map((pause: any) => pause.sequence_id),
      [2, 3],
    );
    assert.equal((await resolve("2", "--approve")).json().status, "approved");
    await lock();
    assert.equal((await unlock()).code, 0);
    assert.equal((await server.decide({ input: "hello" })).allowed, true);
    await lock();
    await server.stop("SIGKILL");

    assert.equal((await resolve("2", "--deny")).code, 1);
    assert.equal((await resolve("3", "--deny")).json().status, "denied");
    assert.match(
      (await tml(["review", "show", "3", "--dir", dir])).stdout,
      /Status +denied[^]*a private prompt/,
    );
    assert.deepEqual([(await unlock()).code, (await unlock()).code], [0, 1]);
  });

  it("loses no acknowledged decision to a kill, and logs a retried one once", async () => {
    const dir = await emptyLedger();
    const send = (url: string, n: number) =>
      call(`${url}/v1/decisions`, { ...PAUSE, input: n }, { "idempotency-key": `k${n}` });
    const numbers = Array.from({ length: 60 }, (_, n) => n);
    const first = await start(dir, ["--no-anchor"]);
    const replies = numbers.map((n) => send(first.url, n).catch(() => undefined));
    await replies[20];
    await first.stop("SIGKILL");
    const second = await start(dir, ["--no-anchor"]);
    for (const n of numbers) {
      const [before, after] = [await replies[n], await send(second.url, n)];
      if (before) assert.deepEqual([after.body.replayed, after.body.record], [true, before.body.record]);
    }
    assert.equal((await LedgerReader.open(dir)).records, 60);
    assert.equal((await call(`${second.url}/v1/status`)).body.pending_reviews, 60);
    assert.equal((await second.stop()).code, 0);
  });

  it("keeps deciding while the slow lane is stuck, and after it is killed (TML §4.1.2)", async function () {
    const pgrep = needsProgram(this, "pgrep");
    const server = await start(await emptyLedger());
    const lane = Number(execFileSync(pgrep, ["-P", String(server.child.pid)], { encoding: "utf8" }));
    assert.ok(lane > 1);
    const decideAndSeal = async () => {
      assert.equal((await server.decide(PERMIT)).allowed, true);
      assert.ok((await call(`${server.url}/v1/seal`, {})).body.checkpoint);
    };
    process.kill(lane, "SIGSTOP");
    await decideAndSeal().finally(() => process.kill(lane, "SIGKILL"));
    await server.printed(/slow lane ended \(SIGKILL\)/);
    await decideAndSeal();
  });

  it("takes gates from a plugin and its token from the environment", async () => {
    const plugin = join(tempFolder(), "gates.mjs");
    writeFileSync(
      plugin,
      'export const gates = [{ name: "shut", check: () => ({ allow: false, code: "SHUT" }) }];',
    );
    const token = "client-token-0123456789";
    const server = await start(await emptyLedger(), ["--plugin", plugin, "--no-anchor"], {
      TML_SERVE_TOKEN: token,
    });
    assert.equal((await server.decide(PERMIT)).error.code, "UNAUTHORIZED");
    const { body } = await call(`${server.url}/v1/decisions`, PERMIT, { authorization: `Bearer ${token}` });
    assert.deepEqual(body.refusal, { code: "SHUT", gate: "shut" });
  });

  it("does not start with a misspelt plugin", async () => {
    const plugin = join(tempFolder(), "gates.cjs");
    writeFileSync(plugin, "module.exports = { gate: [] };");
    const { code, stderr } = await tml([
      "serve",
      "--dir",
      await emptyLedger(),
      "--port",
      "0",
      "--plugin",
      plugin,
    ]);
    assert.deepEqual([code, /gates\.cjs.*"gate"/.test(stderr)], [2, true]);
  });
});
