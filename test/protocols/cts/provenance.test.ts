import assert from "node:assert/strict";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { modelId } from "../../../src/chain/ids";
import type { Network } from "../../../src/chain/network";
import { writeNetwork } from "../../../src/chain/network-file";
import { registerModel, rotateProfile } from "../../../src/chain/profiles";
import { randomSigner } from "../../../src/chain/signer";
import { Controller } from "../../../src/controller";
import { startCalendar, type TestCalendar } from "../../../src/devnet/calendar";
import { Ledger } from "../../../src/ledger";
import { CtsGate, readSchema, stampSchema, verifyManifest, writeManifest } from "../../../src/protocols/cts";
import { startChain, type TestChain } from "../../support/chain";
import { tml } from "../../support/cli";
import { tempFolder } from "../../support/folder";
import { statuses } from "../../verify/hand-log";
import { BLOCK, settingsOf, stampedRules, writeRules } from "./rules";

describe("CTS provenance", () => {
  let calendar: TestCalendar;
  let chain: TestChain;
  let network: Network;
  const doi = { doi: "https://doi.org/10.1234/rules.1", deploymentDate: "2025-06-02" };
  const edit = (path: string, from: string, to: string) =>
    writeFileSync(path, readFileSync(path, "utf8").replaceAll(from, to));

  async function manifested(changes?: object, name?: string) {
    const schema = await stampedRules(calendar, changes, name);
    return { schema, ...(await writeManifest(schema, network, doi)) };
  }

  /** A registered model, and a function that rotates it to a profile with a schema. */
  async function registered() {
    const owner = randomSigner();
    const id = modelId(owner.address, "model");
    await chain.send(owner, registerModel("model"));
    let parent: `0x${string}` | undefined;
    const adopt = async (path: string) => {
      const hash = `0x${(await readSchema(path)).hash}` as const;
      await chain.send(
        owner,
        rotateProfile(id, {
          profileHash: hash,
          parent,
          schemaHash: hash,
          alignmentTick: 1,
          expiryTick: 2 ** 40,
        }),
      );
      parent = hash;
    };
    return { id, adopt };
  }

  before(async () => {
    [calendar, chain] = await Promise.all([
      startCalendar({ blockMs: false, now: () => Date.UTC(2025, 5, 1, 12) }),
      startChain(),
    ]);
    network = { ...chain.network, ...settingsOf(calendar) };
  });
  after(() => Promise.all([calendar.close(), chain.close()]));

  it("stamps and upgrades, and writes no manifest before six confirmations", async () => {
    const path = writeRules();
    for (const blocks of [5, 1]) {
      assert.equal((await stampSchema(path, network)).bitcoin.status, "pending");
      await assert.rejects(writeManifest(path, network, doi), { code: "PROOF_PENDING" });
      await calendar.mine(blocks);
    }
    assert.equal((await stampSchema(path, network, { again: true })).bitcoin.status, "verified");
    await assert.rejects(writeManifest(path, network), { code: "NO_DOI" });
    await assert.rejects(writeManifest(path, network, { doi: "zenodo.1" }), { code: "BAD_DOI" });
    await assert.rejects(writeManifest(path, network, { ...doi, deploymentDate: "2025-05-31" }), {
      code: "DEPLOYED_TOO_EARLY",
    });
    edit(path, "2026-01-31", "2026-01-30");
    await assert.rejects(stampSchema(path, network), { code: "CTS_SCHEMA_MISMATCH" });
  });

  it("passes the three checks, and labels the test chain", async () => {
    const { path, manifest } = await manifested({}, "it's; $(rules).json");
    assert.deepEqual(
      [manifest.doi.identifier, manifest.blockchain.block_date],
      ["10.1234/rules.1", "2025-06-01"],
    );
    assert.match(manifest.blockchain.chain, /not Bitcoin/);
    assert.equal(manifest.verification.schema_hash_command, `sha256sum './it'\\''s; $(rules).json'`);
    const verdict = await verifyManifest(path, { network });
    assert.deepEqual(statuses(verdict), {
      integrity: "verified",
      bitcoin: "verified",
      "block date": "verified",
    });
    assert.equal(verdict.testChain, true);
    assert.equal((await verifyManifest(path)).status, "unchecked");
  });

  it("fails each of the three checks for its own fault", async () => {
    const [edited, swapped, early, backdated] = [
      await manifested(),
      await manifested(),
      await manifested(),
      await manifested(),
    ];
    edit(edited.schema, "\n", "\r\n");
    assert.match((await verifyManifest(edited.path, { network })).checks[0]!.reason, /line endings/);
    copyFileSync(`${await stampedRules(calendar, { scope: "Other" })}.ots`, `${swapped.schema}.ots`);
    assert.equal(statuses(await verifyManifest(swapped.path, { network })).bitcoin, "invalid");
    edit(early.path, "2025-06-02", "2025-05-31");
    edit(backdated.path, "2025-06-01", "2025-05-01");
    for (const { path } of [early, backdated])
      assert.equal(statuses(await verifyManifest(path, { network }))["block date"], "invalid");
    edit(early.path, '"file": "', '"file": "../');
    await assert.rejects(verifyManifest(early.path), /schema\.file: expected a file's name/);
  });

  it("reports a superseded schema", async () => {
    const [{ path, schema }, next, model] = [
      await manifested(),
      writeRules({ cts_version: "1.10" }),
      await registered(),
    ];
    const outcome = async (options: object) => {
      const { status, superseded } = await verifyManifest(path, { network, ...options });
      return [status, superseded];
    };
    assert.deepEqual(await outcome({ modelId: model.id }), ["invalid", false]);
    await model.adopt(schema);
    assert.deepEqual(await outcome({ modelId: model.id, current: schema }), ["verified", false]);
    await model.adopt(next);
    assert.deepEqual(await outcome({ modelId: model.id }), ["invalid", true]);
    assert.deepEqual(await outcome({ current: next }), ["invalid", true]);
    assert.deepEqual(await outcome({ current: writeRules({ scope: "Same version" }) }), ["invalid", false]);
  });

  describe("as a gate", () => {
    async function gated(path: string, options?: object) {
      const [gate, ledger, alerts] = [
        await CtsGate.load(path, options),
        await Ledger.create(tempFolder()),
        [] as string[],
      ];
      const controller = await Controller.open(ledger, {
        gates: [gate],
        onAlert: ({ code }) => void alerts.push(code),
        stderr: { write: () => true },
      });
      const ask = async (input: any, cts?: object) =>
        (await controller.decide({ decision_state: 1, input }, { gateInputs: { cts } })).refusal?.code;
      return {
        gate,
        ledger,
        controller,
        alerts,
        ask,
        close: () => controller.close().then(() => ledger.close()),
      };
    }

    it("records the hash, and refuses and alerts while the schema is edited", async () => {
      const path = await stampedRules(calendar);
      const { gate, ledger, controller, alerts, ask, close } = await gated(path);
      const { record } = await controller.decide({ decision_state: 1, input: gate.injectPrompt("Hello") });
      assert.deepEqual(record.cts, { schema_hash: gate.hash, cts_version: "1.0", injected: true });
      assert.equal((ledger.reader.lastEvent("cts.schema_adopted")!.entry.body as any).schema_hash, gate.hash);
      edit(path, "No diagnosis", "Do diagnosis");
      const outcome = await controller.run({ decision_state: 1, input: "Hello" }, () =>
        assert.fail("the action ran"),
      );
      assert.deepEqual([outcome.status, alerts], ["refused", ["CTS_SCHEMA_MISMATCH"]]);
      assert.equal(gate.lockdown(), "CTS_SCHEMA_MISMATCH");
      await assert.rejects(CtsGate.load(path), { code: "CTS_SCHEMA_MISMATCH" });
      edit(path, "Do diagnosis", "No diagnosis");
      assert.equal(await ask("Hello"), undefined);
      await close();
    });

    it("refuses a partial block, another hash and, if told to, no block", async () => {
      const { gate, ask, close } = await gated(await stampedRules(calendar), { requireInjection: true });
      assert.equal(
        await ask({ messages: gate.injectMessages([{ role: "user", content: "Hello" }]) }),
        undefined,
      );
      assert.equal(await ask("Hello", { schema_hash: gate.hash }), undefined);
      assert.equal(await ask(`${BLOCK.slice(0, BLOCK.lastIndexOf("\n"))}\n\nHello`), "CTS_SCHEMA_MISMATCH");
      assert.equal(await ask("Hello", { schema_hash: "0".repeat(64) }), "CTS_SCHEMA_MISMATCH");
      assert.equal(await ask("Hello"), "CTS_NOT_INJECTED");
      await close();
    });

    it("refuses once the registry names another schema", async () => {
      const [path, model] = [await stampedRules(calendar), await registered()];
      const registry = { connection: chain.connection, modelId: model.id };
      await assert.rejects(CtsGate.load(path, { registry }), /names no schema/);
      await model.adopt(path);
      const { gate, ask, close } = await gated(path, { registry });
      assert.equal(await ask("Hello"), undefined);
      await model.adopt(writeRules({ cts_version: "2.0" }));
      await gate.refresh();
      assert.equal(await ask("Hello"), "CTS_SCHEMA_MISMATCH");
      await close();
    });
  });

  it("works by commands", async () => {
    const [path, file] = [writeRules(), join(tempFolder(), "network.json")];
    await writeNetwork(file, network);
    assert.equal(
      (await tml(["cts", "inject", path, "--prompt", "a\tb"])).stdout,
      `${BLOCK}\n\nUser Request:\na\tb\n`,
    );
    assert.equal((await tml(["cts", "stamp", path, "--network", file])).code, 3);
    await calendar.mine(6);
    assert.equal((await tml(["cts", "upgrade", path, "--network", file])).code, 0);
    assert.equal((await tml(["cts", "manifest", path, "--network", file, "--doi", "10.1234/a"])).code, 0);
    assert.equal((await tml(["cts", "verify", `${path}.manifest.json`, "--network", file])).code, 0);
    edit(path, "Cite", "Skip");
    assert.equal((await tml(["cts", "inject", path, "--prompt", "a"])).code, 1);
  });
});
