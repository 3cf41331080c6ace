import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { startTml, tml } from "../support/cli";
import { tempFolder } from "../support/folder";
import { needsPythonOts } from "../support/needs";
import { sampleRecord } from "../support/records";

describe("from a decision to a verified anchor, by commands", () => {
  const cwd = tempFolder();
  const network = ["--network", "dev/network.json"];
  let dev: ReturnType<typeof startTml>;

  async function run(expected: number, args: string[], input?: string) {
    const result = await tml([...args, "--json"], { cwd, input });
    assert.equal(result.code, expected, `tml ${args.join(" ")}\n${result.stderr}${result.stdout}`);
    return result.json();
  }
  const append = (...records: object[]) => run(0, ["append", "-", "--dir", "L"], JSON.stringify(records));
  const startDev = () => (dev = startTml(["dev", "--dir", "dev"], { cwd })).printed(/is ready/);

  before(async () => {
    await startDev();
    await run(0, ["init", "--dir", "L", "--model", "test-model", ...network]);
    await append(sampleRecord(1), sampleRecord(2, 0));
    await run(0, ["seal", "--dir", "L"]);
    await run(0, ["anchor", "--dir", "L", "--wait"]);
    await run(0, ["prove", "2", "--dir", "L", "--out", "proof.json", "--ots", "export"]);
  });
  after(() => dev.stop());

  it("verifies the record and the log, and refuses an edited proof", async () => {
    assert.equal((await run(0, ["verify", "proof.json", ...network])).testChain, true);
    const { size, records, pauses } = await run(0, ["audit", "--dir", "L", ...network]);
    assert.deepEqual({ size, records, pauses }, { size: 3, records: 2, pauses: 1 });
    const proof = JSON.parse(readFileSync(join(cwd, "proof.json"), "utf8"));
    assert.deepEqual(proof.record, sampleRecord(2, 0));
    proof.record.context.risk_score = 0.1;
    await run(1, ["verify", "-", ...network], JSON.stringify(proof));
    const pooled = {
      format: "tml-proof",
      version: 1,
      kind: "pooled",
      root: proof.inclusion.root,
      anchors: [],
    };
    await run(2, ["verify", "-", "--document", "-"], JSON.stringify(pooled));
  });

  it("exports a timestamp that stock tools follow from record.json to the block", async function () {
    const { block } = await run(0, ["ots", "verify", "export/record.json.ots", ...network]);
    const script = `
import hashlib
from opentimestamps.core.serialize import StreamDeserializationContext as Context
from opentimestamps.core.timestamp import DetachedTimestampFile as File
file = File.deserialize(Context(open("export/record.json.ots", "rb")))
assert file.file_digest == hashlib.sha256(open("export/record.json", "rb").read()).digest()
print(min(a.height for _, a in file.timestamp.all_attestations() if hasattr(a, "height")))`;
    const python = spawnSync(needsPythonOts(this), ["-c", script], { cwd, encoding: "utf8" });
    assert.equal(python.stdout.trim(), String(block.height), python.stderr);
  });

  it("finds an edit in the newest batch, with a network or without", async () => {
    cpSync(join(cwd, "L"), join(cwd, "edited"), { recursive: true });
    const segment = join(cwd, "edited/log", readdirSync(join(cwd, "edited/log"))[0]!);
    writeFileSync(segment, readFileSync(segment, "utf8").replace("Consent unclear", "Consent granted"));
    await run(1, ["audit", "--dir", "edited"]);
    await run(1, ["audit", "--dir", "edited", ...network]);
  });

  it("anchors an urgent pause from the sidecar, and serves its proof", async () => {
    await run(0, ["init", "--dir", "served", ...network]);
    const server = startTml(["serve", "--dir", "served", "--port", "0"], { cwd });
    try {
      const [url] = await server.printed(/http:\S+/);
      const reply = await fetch(`${url}/v1/decisions`, {
        method: "POST",
        body: JSON.stringify(sampleRecord(1, 0, 0.95)),
      });
      assert.equal(reply.status, 201);
      await server.printed(/anchored up to size 2/);
      await run(0, ["anchor", "--dir", "served", "--wait"]);
      const proof = await (await fetch(`${url}/v1/decisions/1/proof`)).text();
      assert.equal((await run(0, ["verify", "-", ...network], proof)).anchor.lantern, "LIT");
    } finally {
      await server.stop();
    }
  });

  it("refuses a second stack in the same folder", async () => {
    assert.equal((await run(2, ["dev", "--dir", "dev"])).error.code, "FOLDER_IN_USE");
  });

  it("queues while the stack is away, and goes on at the same addresses when it is back", async () => {
    const before = readFileSync(join(cwd, "dev/network.json"), "utf8");
    assert.equal((await dev.stop()).code, 0);
    await append(sampleRecord(3));
    await run(3, ["anchor", "--dir", "L"]);
    assert.equal((await run(3, ["verify", "proof.json", ...network])).status, "unchecked");
    await startDev();
    assert.equal(readFileSync(join(cwd, "dev/network.json"), "utf8"), before);
    await run(0, ["verify", "proof.json", ...network]);
    await run(0, ["anchor", "--dir", "L", "--wait"]);
    await run(0, ["prove", "--from", "3", "--dir", "L", "--out", "roots.json"]);
    assert.equal((await run(0, ["verify", "roots.json", ...network])).kind, "consistency");
  });
});
