import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { writeNetwork } from "../../src/chain/network-file";
import { sendWrite } from "../../src/chain/send";
import { toHex } from "../../src/core/bytes";
import { sha256 } from "../../src/core/sha256";
import { FUNDED_KEY } from "../../src/devnet/anvil";
import { startCalendar, type TestCalendar } from "../../src/devnet/calendar";
import { RelayerClient } from "../../src/relayer/client";
import { startChain, type TestChain } from "../support/chain";
import { startTml, tml } from "../support/cli";
import { tempFolder } from "../support/folder";
import { Vendor } from "../support/vendor";

describe("tml relayer and tml stamp", () => {
  const cwd = tempFolder();
  const stamp = (args: string[], env?: Record<string, string>) =>
    tml(["stamp", ...args, "--network", "network.json"], { cwd, env });
  const verify = (...args: string[]) => tml(["verify", ...args, "--network", "network.json"], { cwd });
  let url: string;
  let chain: TestChain;
  let calendar: TestCalendar;
  let relayer: ReturnType<typeof startTml>;
  let env: Record<string, string>;

  before(async () => {
    [chain, calendar] = await Promise.all([startChain(), startCalendar({ blockMs: false })]);
    const calendars = { urls: [calendar.url], allow: [], quorum: 1 };
    const network = { ...chain.network, calendars, bitcoin: calendar.bitcoin };
    await writeNetwork(join(cwd, "network.json"), network);
    writeFileSync(join(cwd, "payer"), `${FUNDED_KEY}\n`);
    writeFileSync(join(cwd, "report.txt"), "a report");
    const created = await tml(
      ["relayer", "keys", "create", "acme", "--dir", "data", "--rate", "500", "--json"],
      { cwd },
    );
    env = { TML_RELAYER_KEY: created.json().key };
    relayer = startTml(
      ["relayer", "--network", "network.json", "--dir", "data", "--round", "100ms", "--stamp-round", "100ms"],
      {
        cwd,
        env: { TML_RELAYER_PRIVATE_KEY_FILE: "payer", TML_RELAYER_PORT: "0" },
      },
    );
    url = (await relayer.printed(/Relayer at (\S+),/))[1];
    await writeNetwork(join(cwd, "network.json"), { ...network, relayerUrl: url });
  });
  after(() => Promise.all([relayer?.stop(), chain?.close(), calendar?.close()]));

  it("writes a file's proof as far as it has come, and completes it on a later run", async () => {
    const early = await stamp(["report.txt", "--timeout", "3s", "--json"], env);
    assert.equal(early.code, 3);
    const mining = setInterval(() => void calendar.mine(), 100);
    const late = await stamp(["report.txt", "--wait", "--json"], env).finally(() => clearInterval(mining));
    const root = toHex(sha256("a report"));
    assert.deepEqual(
      [late.code, late.json()],
      [0, { root, anchor: "final", timestamp: "complete", out: "report.txt.proof.json" }],
    );
    const verified = await verify("report.txt.proof.json", "--document", "report.txt");
    assert.equal(verified.code, 0, verified.stdout);
    assert.match(verified.stdout, /exist/i);
  });

  it("publishes a conflict that tml verify confirms", async () => {
    const client = new RelayerClient(url, { apiKey: env.TML_RELAYER_KEY });
    const log = new Vendor(chain.network);
    const fork = log.fork();
    await sendWrite(chain.connection, log.opening, { signer: log.owner, submitter: client });
    await log.submit(client, log.seal());
    await assert.rejects(fork.submit(client, fork.seal()), { code: "FORK" });
    const [{ proof }] = await new RelayerClient(url).conflicts();
    writeFileSync(join(cwd, "conflict.json"), JSON.stringify(proof));
    const verified = await verify("conflict.json");
    assert.equal(verified.code, 0, verified.stdout);
  });

  it("writes over no other file, and writes nothing without a key", async () => {
    const clash = await stamp(["report.txt", "--out", "report.txt"], env);
    assert.deepEqual([clash.code, readFileSync(join(cwd, "report.txt"), "utf8")], [2, "a report"]);
    const keyless = await stamp(["report.txt", "--out", "keyless.json"]);
    assert.match(keyless.stderr, /TML_RELAYER_KEY/);
    assert.deepEqual([keyless.code, existsSync(join(cwd, "keyless.json"))], [2, false]);
  });

  it("revokes and lists keys while it runs", async () => {
    assert.equal((await tml(["relayer", "keys", "revoke", "acme", "--dir", "data"], { cwd })).code, 0);
    assert.match(
      (await tml(["relayer", "keys", "list", "--dir", "data"], { cwd })).stdout,
      /acme +500 .* revoked 2/,
    );
    assert.match((await stamp(["report.txt"], env)).stderr, /unknown or revoked/);
  });

  it("takes no database URL as an argument", async () => {
    const { code, stderr } = await tml(
      ["relayer", "keys", "list", "--dir", "postgres://tml:hunter2@127.0.0.1/x"],
      { cwd },
    );
    assert.deepEqual([code, /TML_RELAYER_DATABASE/.test(stderr), /hunter2/.test(stderr)], [2, true, false]);
  });

  it("does not take another folder for a database without keys", async () => {
    const { code, stderr } = await tml(["relayer", "keys", "list", "--dir", "."], { cwd });
    assert.match(stderr, /no relayer's database is here/);
    assert.deepEqual([code, existsSync(join(cwd, "relayer.sqlite"))], [2, false]);
  });

  it("names the flag whose value it refuses", async () => {
    const { code, stderr } = await tml(
      ["relayer", "--network", "network.json", "--dir", "data", "--max-gas", "5"],
      {
        cwd,
        env: { TML_RELAYER_PRIVATE_KEY_FILE: "payer" },
      },
    );
    assert.match(stderr, /--max-gas: .*500000/);
    assert.equal(code, 2);
  });

  it("logs JSON lines with no secret, and stops in order on SIGTERM", async () => {
    const { code, stderr } = await relayer.stop();
    const messages = stderr
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line).msg);
    assert.deepEqual([code, messages[0], messages.at(-1)], [0, "listening", "stopped"]);
    assert.ok(!stderr.includes(FUNDED_KEY.slice(2)) && !stderr.includes(env.TML_RELAYER_KEY));
    assert.equal((await stamp(["report.txt"], env)).code, 3);
  });
});
