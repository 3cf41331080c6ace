import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import {
  appendFileSync,
  chmodSync,
  mkdirSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import inspector from "node:inspector";
import { join } from "node:path";
import { hashWeights } from "../../../src/protocols/pqai";
import { hashOf } from "../../../src/protocols/pqai/artefacts/encoding";
import { chatEndpoint } from "../../../src/protocols/pqai/model/chat-endpoint";
import { softwareAttester } from "../../../src/protocols/pqai/model/software-attester";
import { compareFingerprints } from "../../../src/protocols/pqai/model/tolerance";
import { FileMeter } from "../../../src/protocols/pqai/model/weights";
import { tempFolder } from "../../support/folder";
import { closeAll, keys, startChatServer, startRig, type Rig } from "../../support/pqai";

const shake = (data: string | Buffer) =>
  createHash("shake256", { outputLength: 32 }).update(data).digest("hex");

describe("PQAI's model hash", () => {
  it("is the SHAKE256-256 of a file's bytes, with progress", async () => {
    const [path, bytes] = [join(tempFolder(), "w"), Buffer.alloc(1_000_001, "weights")];
    writeFileSync(path, bytes);
    const steps: number[][] = [];
    assert.equal((await hashWeights(path, { onProgress: (...step) => steps.push(step) })).hash, shake(bytes));
    assert.ok(steps.length > 1);
    assert.deepEqual(steps.at(-1), [bytes.length, bytes.length]);
  });

  it("covers a folder's names and contents, follows links, and skips .git", async () => {
    const [folder, elsewhere] = [tempFolder(), join(tempFolder(), "blob")];
    for (const name of ["a", ".git"]) mkdirSync(join(folder, name));
    for (const name of ["a/e\u0301", "a.bin", ".git/HEAD"]) writeFileSync(join(folder, name), "x");
    writeFileSync(elsewhere, "yy");
    symlinkSync(elsewhere, join(folder, "B"));
    const files = [
      ["B", "yy"],
      ["a.bin", "x"],
      ["a/é", "x"],
    ].map(([path, text]) => ({ path, hash: shake(text), size: text.length }));
    assert.equal((await hashWeights(folder)).hash, hashOf({ files }));
    renameSync(join(folder, "a.bin"), join(folder, "c.bin"));
    assert.notEqual((await hashWeights(folder)).hash, hashOf({ files }));
  });

  it("refuses an empty folder, a missing path, a loop of links, and a file that changes meanwhile", async () => {
    const folder = tempFolder();
    await assert.rejects(hashWeights(folder), { code: "NO_WEIGHTS" });
    await assert.rejects(hashWeights(join(folder, "none")), { code: "FILE_MISSING" });
    writeFileSync(join(folder, "w"), "x");
    let grown = false;
    const onProgress = () => void (grown ||= (appendFileSync(join(folder, "w"), "y"), true));
    await assert.rejects(hashWeights(folder, { onProgress }), { code: "WEIGHTS_CHANGING" });
    symlinkSync(folder, join(folder, "loop"));
    await assert.rejects(hashWeights(folder), /leads back/);
  });

  it("reads an unchanged file once, and sees a write that keeps size and mtime", async () => {
    const path = join(tempFolder(), "w");
    writeFileSync(path, "old");
    let [reads, age] = [0, 2_001];
    const meter = new FileMeter({ onProgress: () => reads++, now: () => statSync(path).ctimeMs + age });
    assert.deepEqual(await meter.measure(path), await meter.measure(path));
    assert.equal(reads, 1);
    age = 0;
    for (const text of ["newer", "later"]) {
      writeFileSync(path, text);
      utimesSync(path, 1, 1);
      assert.equal((await meter.measure(path)).hash, shake(text));
    }
  });
});

describe("PQAI's fingerprints", () => {
  afterEach(closeAll);
  const print = (tick: number, ...outputs: string[]) => ({
    tick,
    probes: outputs.map((output, at) => ({ probe_id: `p${at}`, input: `q${at}`, output })),
  });
  const reference = print(1, "It is 3.14 m", "No.");
  const drift = (outputs: string[], tolerance?: object) =>
    compareFingerprints(reference, print(2, ...outputs), tolerance).drift;

  it("match across ticks in STRICT mode, and only to the byte", () => {
    assert.equal(drift(["It is 3.14 m", "No."]), "NONE");
    for (const outputs of [
      ["It is 3.14 m", "no."],
      ["It is 3.140 m", "No."],
      ["It is 3.14 m"],
      ["It is 3.14 m", "No.", "more"],
    ]) {
      assert.equal(drift(outputs), "CRITICAL");
    }
  });

  it("are NONE, WARNING or CRITICAL in TOLERANT mode", () => {
    const tolerance = { ignore: ["case", "whitespace"], number_epsilon: 0.01, max_changed_probes: 1 };
    assert.equal(drift([" it  IS 3.141 m\n", "no."], tolerance), "NONE");
    assert.equal(drift(["It is 3.2 m", "No."], tolerance), "WARNING");
    assert.equal(drift(["It is -3.14 m", "Yes."], tolerance), "CRITICAL");
    assert.equal(drift(["It is 3.14 m", "no."], { ...tolerance, exact_probes: ["p1"] }), "CRITICAL");
    assert.equal(drift(["It is 3.14 m"], tolerance), "CRITICAL");
    const long = (digit: number) => print(1, `1000000000000000000${digit}`);
    assert.equal(compareFingerprints(long(1), long(2), { number_epsilon: 0 }).drift, "CRITICAL");
  });

  it("come from an OpenAI-compatible endpoint, with greedy decoding", async () => {
    const server = await startChatServer();
    const infer = chatEndpoint({ url: `${server.url}/`, model: "m", apiKey: "k" });
    const rig = await startRig({ model: { infer } });
    const messages = [{ role: "user", content: "sum" }];
    const body = { temperature: 0, seed: 0, max_tokens: 256, model: "m", messages, stream: false };
    assert.deepEqual(server.requests[0], { body, authorization: "Bearer k" });
    assert.equal(
      await infer([
        { role: "system", content: "a" },
        { role: "user", content: "b" },
      ]),
      "echo: b",
    );
    assert.equal(infer.remote, false);
    server.prefix = "other: ";
    await rig.guard.inspect();
    await rig.assertLocked("E_FINGERPRINT_MISMATCH", /sum, capital, refusal/);
  });

  it("take an endpoint's failure for an outage, and never show its key", async () => {
    const server = await startChatServer();
    const rig = await startRig({
      model: { infer: chatEndpoint({ url: server.url, model: "m", apiKey: "sk-1" }) },
    });
    for (const reply of [
      () => new Response("bad key sk-1", { status: 401 }),
      () => new Response("<html>"),
      () => Response.json({ choices: [] }),
    ]) {
      server.reply = reply;
      await assert.rejects(
        rig.guard.inspect(),
        (error: any) => error.code === "MODEL_UNAVAILABLE" && !error.message.includes("sk-1"),
      );
    }
    assert.equal(await rig.outcome(), "allowed");
    assert.throws(() => chatEndpoint({ url: server.url, model: "m", apiKey: "sk-1\nx" }), {
      code: "BAD_SECRET",
    });
  });

  it("cannot be registered for a model that answers differently each time", async () => {
    let calls = 0;
    const rig = await startRig({ register: false, model: { infer: () => String(calls++) } });
    await assert.rejects(rig.rotate(), { code: "E_FINGERPRINT_INVALID", message: /asked twice/ });
    assert.deepEqual(rig.entries(), []);
  });
});

describe("PQAI's software attester", () => {
  afterEach(closeAll);
  afterEach(() => inspector.close());

  it("measures the four probes, and says that it is software-only", async () => {
    const rig = await startRig();
    const { probes } = rig.guard.probe("ai.runtime_state").data.attestation as any;
    const { model_hash, config_hash } = rig.guard.status().profile;
    const [system, serving, integrity, policy] = probes.map(({ details }: any) => details);
    assert.deepEqual(
      [system.runtime_hash, serving.pid, integrity.model_hash, policy.config_hash],
      [shake("first"), process.pid, model_hash, config_hash],
    );
    for (const { details } of probes) assert.equal(details.assurance, "software-only");
  });

  function servedBy(rig: Rig, pid: unknown) {
    const pidFile = join(rig.root, "pid");
    writeFileSync(pidFile, `${String(pid)}\n`);
    rig.sources.attester = softwareAttester(keys.attestation, { runtime: rig.runtime, pidFile });
  }

  it("takes a stopped serving process for an outage", async () => {
    const rig = await startRig();
    // Above the highest id that any system hands out.
    servedBy(rig, 2 ** 30);
    await assert.rejects(rig.guard.inspect(), /is not running/);
    servedBy(rig, process.pid);
    assert.equal((await rig.guard.inspect()).fault, undefined);
  });

  const faults: Record<string, (rig: Rig) => unknown> = {
    "system_state invalid": (rig) => writeFileSync(rig.runtime, "patched"),
    "process_state invalid": () => inspector.open(0, "127.0.0.1"),
    "process_state unknown": (rig) => servedBy(rig, "none"),
    "integrity_state invalid": (rig) => chmodSync(join(rig.weights, "w.bin"), 0o666),
    "integrity_state unknown": (rig) => rmSync(rig.weights, { recursive: true }),
    "policy_state invalid": (rig) => chmodSync(rig.rules, 0o666),
    "policy_state unknown": (rig) => rmSync(rig.rules),
  };
  for (const [finding, cause] of Object.entries(faults)) {
    it(`finds ${finding}, and the model is then not asked`, async () => {
      const rig = await startRig();
      cause(rig);
      let asked = 0;
      rig.model.infer = () => String(asked++);
      await assert.rejects(rig.guard.fingerprint(), { code: "E_RUNTIME_INVALID" });
      await rig.assertLocked("E_RUNTIME_INVALID", new RegExp(finding));
      await assert.rejects(rig.rotate(), { code: "E_RUNTIME_INVALID" });
      assert.equal(asked, 0);
      assert.equal(rig.entries("runtime_drift_detected").length, 1);
    });
  }
});
