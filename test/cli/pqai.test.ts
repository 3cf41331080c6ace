import assert from "node:assert/strict";
import { chmodSync, cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { modelId, ProfileClient } from "../../src/chain";
import { createKeyFile } from "../../src/chain/key-file";
import { archiveLedger, folderStore, Ledger, restoreLedger } from "../../src/ledger";
import { initLedger } from "../../src/lantern";
import { createSigningKeyFile, initPqai, readSigningKeyFile } from "../../src/protocols/pqai";
import { readLedgerTrust } from "../../src/protocols/pqai/folder/settings";
import { startChain } from "../support/chain";
import { startTml, tml } from "../support/cli";
import { tempFolder } from "../support/folder";
import { closeAll, startChatServer, trust } from "../support/pqai";

/** A folder with weights, in which `run` runs `tml pqai` and expects an exit code. */
function workspace() {
  const cwd = tempFolder();
  mkdirSync(join(cwd, "weights"));
  const write = (name: string, text: string) => writeFileSync(join(cwd, name), text, { mode: 0o644 });
  write("weights/w.bin", "first");
  const run = async (line: string, code = 0) => {
    const result = await tml(["pqai", ...line.split(" ")], { cwd });
    assert.equal(result.code, code, result.stdout + result.stderr);
    return result;
  };
  /** Edits the settings. A small file stands for the runtime, so that no command hashes Node itself. */
  const configure = (change: object = {}, dir = "L") => {
    const name = `${dir}/pqai/settings.json`;
    const settings = JSON.parse(readFileSync(join(cwd, name), "utf8"));
    write(name, JSON.stringify({ ...settings, attester: { runtime: "probes.json" }, ...change }));
  };
  return { cwd, dir: join(cwd, "L"), write, run, configure };
}

describe("tml pqai", function () {
  this.timeout(300_000);
  afterEach(closeAll);

  it("goes from weights to a published profile, a lockdown and a rotation", async () => {
    const [chain, server, { cwd, dir, write, run, configure }] = [
      await startChain(),
      await startChatServer(),
      workspace(),
    ];
    try {
      const privateKey = `0x${"11".repeat(32)}`;
      const payer = await createKeyFile(join(cwd, "payer.json"), { privateKey });
      await chain.anvil.fund(payer.address);
      const network = { ...chain.network, relayerUrl: server.url };
      const { owner } = await initLedger(dir, { modelId: "toy", networks: [network], payer });
      const onChain = () => new ProfileClient(chain.connection).model(modelId(owner, "toy"));
      await run(`init --dir L --weights weights --endpoint ${server.url}`);
      configure();
      // No relayer answers at that URL, so the profile stands and its publication is pending.
      const registered = await run("register --dir L --json", 3);
      assert.match(registered.stderr, /logged, but not published/);
      assert.equal(registered.json().profile.model_hash, (await run("hash weights")).stdout.trim());
      configure({ registry: { payer: "../../payer.json" } });
      assert.match((await run("publish --dir L")).stdout, /rotateProfile is mined/);
      assert.equal((await run("fingerprint --dir L --json")).json().fingerprint.probes.length, 6);

      write("weights/w.bin", "other");
      assert.match((await run("register --dir L", 2)).stderr, /use tml pqai rotate/);
      assert.match((await run("check --dir L", 1)).stdout, /drift CRITICAL[^]*E_MODEL_HASH_MISMATCH/);
      assert.equal((await onChain())?.drift, "CRITICAL");
      assert.equal((await run("status --dir L --json", 1)).json().drift, "CRITICAL");
      assert.match((await run("rotate --dir L --valid-for 30d")).stdout, /version 2, drift_repair/);
      assert.deepEqual([(await onChain())?.drift, (await onChain())?.version], ["NONE", 2]);
      assert.deepEqual((await run("log --dir L --json")).json(), { verified: 12, faults: [] });
    } finally {
      await chain.close();
    }
  });

  async function registered() {
    const [server, space] = [await startChatServer(), workspace()];
    await initLedger(space.dir, { modelId: "toy" });
    await initPqai(space.dir, {
      weights: join(space.cwd, "weights"),
      endpoint: { url: server.url },
      highRiskActions: ["refund"],
    });
    space.configure();
    await space.run("register --dir L");
    return { server, ...space };
  }

  it("guards tml serve, and checks and rotates through it", async () => {
    const { server, cwd, run } = await registered();
    const serve = startTml(["serve", "--dir", "L", "--port", "0"], { cwd });
    try {
      const [url] = await serve.printed(/http:\/\/[\d.:]+/);
      const decide = async (fields = {}) => {
        const body = JSON.stringify({ input: "hi", decision_state: 1, ...fields });
        const reply = await fetch(`${url}/v1/decisions`, {
          method: "POST",
          headers: { "content-type": "application/json" },
          body,
        });
        return (await reply.json()).refusal?.code ?? "allowed";
      };
      assert.deepEqual(
        [await decide(), await decide({ action: "refund" })],
        ["allowed", "E_PROMPT_REQUIRES_CONSENT"],
      );
      server.prefix = "other: ";
      await run("check --dir L", 1);
      assert.equal(await decide(), "E_DRIFT_CRITICAL");
      assert.equal((await run("probe ai.drift_state --dir L")).json().data.cause, "E_FINGERPRINT_MISMATCH");
      await run("rotate --dir L");
      assert.equal(await decide(), "allowed");
    } finally {
      assert.equal((await serve.stop()).code, 0);
    }
  });

  it("delegates, exports, imports and signs a deployment", async () => {
    const { cwd, write, run } = await registered();
    await (await Ledger.create(join(cwd, "M"))).close();
    for (const folder of ["pqai", "keys/pqai"])
      cpSync(join(cwd, "L", folder), join(cwd, "M", folder), { recursive: true });
    await Promise.all(["delegate", "deployment"].map((role) => run(`keygen --role ${role} --out ${role}`)));
    await run("delegate --dir L --to delegate.pub --permit update_fingerprint --valid-for 1d");
    await run("rotate --dir L --key delegate --reason alignment_rotation");
    await run("deployment certify --dir L --to deployment.pub --valid-for 1d --out certificate");
    await run("export --dir L --out chain");
    assert.equal((await run("import chain --dir M --json")).json().version, 2);
    const trusted = "--trust L/pqai/trust.json --weights weights";
    assert.equal((await run(`verify chain ${trusted} --json`)).json().chain.length, 2);
    const deployment = `${trusted} --provenance chain --certificate certificate`;
    await run(`deployment sign ${deployment} --key deployment --out envelope`);
    await run(`deployment verify envelope ${deployment}`);
    write("weights/w.bin", "other");
    assert.equal(
      (await run(`deployment verify envelope ${deployment} --json`, 1)).json().error.code,
      "E_MODEL_HASH_MISMATCH",
    );
  });

  it("checks a ledger that was restored from its archive, and serves it only under its guard", async () => {
    const { server, cwd, dir, write, run, configure } = await registered();
    write("weights/w.bin", "other");
    await run("check --dir L", 1);
    const [ledger, store] = [await Ledger.open(dir), folderStore(tempFolder())];
    await ledger.closeSegment().finally(() => ledger.close());
    await archiveLedger(dir, store);
    await restoreLedger(store, join(cwd, "R"));
    assert.deepEqual((await run("log --dir R --json")).json(), { verified: 7, faults: [] });
    const served = await tml(["serve", "--dir", "R", "--port", "0"], { cwd });
    assert.deepEqual([served.code, /run tml pqai init/.test(served.stderr)], [2, true]);
    await run(`init --dir R --weights weights --endpoint ${server.url}`);
    configure({}, "R");
    assert.equal((await run("status --dir R --json", 1)).json().fault.code, "E_MODEL_HASH_MISMATCH");
    assert.match((await run("rotate --dir R")).stdout, /version 2, drift_repair/);
  });

  it("keeps those who may consent out of the file that others are given", async () => {
    const { cwd, dir, write } = workspace();
    await (await Ledger.create(dir)).close();
    await initPqai(dir, { weights: join(cwd, "weights") });
    const [shared, { subjects }] = [await readLedgerTrust(dir), trust];
    write("L/pqai/subjects.json", JSON.stringify({ version: 1, subjects }));
    assert.deepEqual(await readLedgerTrust(dir), { ...shared, subjects });
    write("L/pqai/trust.json", JSON.stringify({ version: 1, ...shared, subjects }));
    await assert.rejects(readLedgerTrust(dir), /list subjects in subjects.json/);
  });

  it("names the place and the cause of bad input, and then sets nothing up", async () => {
    const { cwd, dir, write, run } = workspace();
    await (await Ledger.create(dir)).close();
    write("probes.json", '{"probe_set_id": "p", "probes": [{"probe_id": "a"}]}');
    assert.match(
      (await run("init --dir L --weights weights --probes probes.json", 2)).stderr,
      /probes.json: probes\[0\].input/,
    );
    const weights = join(cwd, "weights");
    await assert.rejects(initPqai(dir, { weights: join(cwd, "none") }), { code: "FILE_MISSING" });
    await assert.rejects(
      initPqai(dir, { weights, endpoint: { url: "http://a:secret@127.0.0.1/v1" } }),
      /may hold no login$/,
    );
    assert.match((await run("status --dir L", 2)).stderr, /run tml pqai init/);
  });

  it("keeps key files private, encrypted on request, and to their role", async () => {
    const path = join(tempFolder(), "key.json");
    const { publicKey } = await createSigningKeyFile(path, "deployment", { passphrase: "p" });
    assert.equal((await readSigningKeyFile(path, ["deployment"], { passphrase: "p" })).publicKey, publicKey);
    await assert.rejects(readSigningKeyFile(path, ["deployment"], { env: {} }), {
      code: "PASSPHRASE_NEEDED",
    });
    await assert.rejects(readSigningKeyFile(path, ["governance"]), { code: "WRONG_KEY_ROLE" });
    await assert.rejects(createSigningKeyFile(path, "deployment", { env: {} }), { code: "FILE_EXISTS" });
    chmodSync(path, 0o644);
    await assert.rejects(readSigningKeyFile(path), /chmod 600/);
  });
});
