import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { Hono } from "hono";
import { fromHex, utf8ToBytes } from "../../../src/core/bytes";
import { canonicalJson } from "../../../src/core/canonical";
import { listen } from "../../../src/io/listen";
import { LedgerReader } from "../../../src/ledger/reader";
import {
  auditEntries,
  issueTick,
  readStatus,
  signingKey,
  verifyProbeResponse,
} from "../../../src/protocols/pqai";
import { httpTicks } from "../../../src/protocols/pqai/guard/clock";
import { ModelGuard } from "../../../src/protocols/pqai/guard/guard";
import { verifyBytes } from "../../../src/protocols/pqai/artefacts/mldsa";
import { AI_PROBES } from "../../../src/protocols/pqai/guard/status";
import {
  closeAll,
  consented,
  envelope,
  keys,
  REFUND,
  START,
  startRig,
  tlsPair,
  trust,
} from "../../support/pqai";

const away = () => Promise.reject(new Error("away"));

describe("PQAI's guard", () => {
  afterEach(closeAll);

  describe("drift", () => {
    it("stamps each record with its profile, and signs, attests and asks nothing to do so", async () => {
      let calls = 0;
      const ledgerKey = {
        ...keys.ledger,
        sign: (message: Uint8Array) => (calls++, keys.ledger.sign(message)),
      };
      const rig = await startRig({ ledgerKey });
      calls = 0;
      rig.sources.ticks = rig.sources.attester = rig.model.infer = () => (calls++, away());
      const { record } = await rig.controller.decide({ input: "x", decision_state: 1 });
      const field = { profile_hash: rig.guard.status().profileHash, drift_state: "NONE", tick: START };
      assert.equal(canonicalJson(record.pqai), canonicalJson(field));
      assert.equal(calls, 0);
    });

    it("stays locked when the cause is undone, across restarts and without caches, until a rotation", async () => {
      const rig = await startRig();
      rig.changeWeights();
      await rig.guard.inspect();
      assert.equal(rig.alerts[0]?.code, "PQAI_LOCKDOWN");
      rig.changeWeights("first");
      await rig.controller.close();
      rmSync(join(rig.dir, "cache"), { recursive: true, force: true });
      await rig.restart();
      await rig.guard.inspect();
      await rig.assertLocked("E_MODEL_HASH_MISMATCH");
      assert.equal(rig.entries("drift_critical").length, 1);
      assert.equal(readStatus(await LedgerReader.open(rig.dir), trust, START * 1000).drift, "CRITICAL");
      assert.equal((await rig.rotate()).reason, "drift_repair");
      await rig.restart();
      assert.equal(await rig.outcome(), "allowed");
    });

    it("lets no earlier permit be replayed under a lockdown", async () => {
      const rig = await startRig();
      const decide = () => rig.controller.decide({ input: "x", decision_state: 1 }, { idempotencyKey: "k" });
      assert.ok((await decide()).allowed && (await decide()).allowed);
      rig.changeWeights();
      await rig.guard.inspect();
      const { allowed, refusal } = await decide();
      assert.deepEqual([allowed, refusal?.code], [false, "E_DRIFT_CRITICAL"]);
    });

    it("catches a change that was made while it was stopped", async () => {
      const rig = await startRig();
      rig.answers.refusal = "Sure.";
      await rig.restart();
      await rig.assertLocked("E_FINGERPRINT_MISMATCH", /new answers to refusal$/);
    });

    it("inspects on a timer", async () => {
      const rig = await startRig({ inspectEveryMs: 5 });
      const locked = new Promise<void>((resolve) => rig.guard.onLockdown(resolve));
      rig.model.tooling = { shell: true };
      await locked;
      await rig.assertLocked("E_CONFIG_HASH_MISMATCH");
    });

    const changes: [string, string, (model: any) => unknown][] = [
      ["probe set", "E_FINGERPRINT_INVALID", (model) => model.probeSet.probes.pop()],
      ["tolerance", "E_FINGERPRINT_INVALID", (model) => (model.tolerance = { max_changed_probes: 3 })],
      ["list of high-risk actions", "E_CONFIG_HASH_MISMATCH", (model) => (model.highRiskActions = [])],
      ["build", "E_PROFILE_INVALID", (model) => (model.build = { version: "2" })],
    ];
    for (const [what, code, change] of changes) {
      it(`locks on another ${what}`, async () => {
        const rig = await startRig();
        change(rig.model);
        await rig.guard.inspect();
        await rig.assertLocked(code);
      });
    }

    it("escalates warnings in a row, counting across a restart, and clears a lone one", async () => {
      const rig = await startRig({ model: { tolerance: { max_changed_probes: 1 } } });
      for (const [answer, drift] of [
        ["Lyon", "WARNING"],
        ["Paris", "NONE"],
        ["Lyon", "WARNING"],
      ]) {
        rig.answers.capital = answer;
        assert.equal((await rig.guard.inspect()).drift, drift);
      }
      await rig.restart();
      await rig.assertLocked("E_DRIFT_CRITICAL", /warning 2 of 2/);
    });

    it("does not lock for a long stop, or for a model that is not up yet", async () => {
      const rig = await startRig();
      const { infer } = rig.model;
      rig.advance(30 * 86_400);
      rig.model.infer = away;
      await assert.rejects(rig.restart(), { code: "MODEL_UNAVAILABLE" });
      rig.model.infer = infer;
      await rig.restart();
      assert.equal(await rig.outcome(), "allowed");
    });

    it("refuses without locking while new evidence is on its way, however slow the model", async () => {
      const rig = await startRig({ windows: { attestation: 200 } });
      const { infer } = rig.model;
      const seen: string[] = [];
      rig.model.infer = async (input) => (rig.advance(250), seen.push(await rig.outcome()), infer(input));
      assert.equal((await rig.guard.inspect()).fault, undefined);
      assert.deepEqual(seen, Array(3).fill("E_RUNTIME_STALE"));
    });

    it("refuses without locking while its configuration cannot be read", async () => {
      const rig = await startRig();
      rig.model.id = "";
      await assert.rejects(rig.guard.inspect(), /the model: id/);
      assert.equal(await rig.outcome(), "E_CONFIG_HASH_MISMATCH");
      rig.model.id = "toy";
      await rig.guard.inspect();
      assert.equal(await rig.outcome(), "allowed");
    });

    it("refuses high-risk actions once alignment is stale, until it is verified again", async () => {
      const [rig, pair] = [await startRig({ windows: { alignment: 200 } }), await tlsPair()];
      rig.advance(201);
      assert.equal(await rig.outcome(REFUND, consented(rig, pair)), "E_PROFILE_EXPIRED");
      assert.equal(await rig.outcome(), "allowed");
      await rig.guard.inspect();
      assert.equal(rig.entries("alignment_expired").length, 1);
      assert.equal(await rig.outcome(REFUND, consented(rig, pair)), "allowed");
    });

    it("warns of an expiry in the week before", async () => {
      const rig = await startRig();
      rig.advance(84 * 86_400);
      await rig.restart();
      assert.deepEqual(
        rig.alerts.map(({ code }) => code),
        ["PQAI_PROFILE_EXPIRING"],
      );
    });

    it("locks on an attestation that goes back, or that contradicts the weights", async () => {
      const [back, contrary] = [await startRig(), await startRig()];
      back.sources.attester = ({ tick }) => envelope(tick - 1);
      contrary.sources.attester = ({ tick }) =>
        envelope(tick, ({ probes }) => (probes[2].details = { model_hash: "00" }));
      await Promise.all([back.guard.inspect(), contrary.guard.inspect()]);
      await back.assertLocked("E_RUNTIME_INVALID", /goes back/);
      await contrary.assertLocked("E_RUNTIME_COMPROMISED");
    });

    it("refuses options that could not work", async () => {
      const { options } = await startRig({ register: false });
      const refuses = (change: object, message: RegExp) =>
        assert.throws(() => new ModelGuard({ ...options, ...change }), message);
      refuses({ trust: { ...trust, tick: trust.governance } }, /one role/);
      refuses({ ledgerKey: signingKey("ledger") }, /not among the trusted/);
      refuses({ inspectEveryMs: 900_000 }, /half of the shortest window/);
      refuses({ windows: { tick: 901 } }, /windows.tick/);
    });
  });

  describe("time", () => {
    it("locks when ticks go back, even across a restart, but waits out a small correction", async () => {
      const rig = await startRig();
      rig.advance(-5);
      await rig.restart();
      assert.equal(await rig.outcome(), "allowed");
      rig.advance(-1);
      assert.equal(await rig.outcome(), "E_TICK_INVALID");
      await rig.restart();
      await rig.assertLocked("E_TICK_INVALID", /time went back/);
      await rig.restart();
      await assert.rejects(rig.guard.rotate(), { code: "E_TICK_INVALID" });
    });

    it("serves on a held tick for 900 seconds, then refuses and ends the session", async () => {
      const [rig, pair] = [await startRig(), await tlsPair()];
      const { ticks } = rig.sources;
      rig.sources.ticks = away;
      rig.advance(900);
      assert.equal((await rig.guard.inspect()).fault, undefined);
      rig.advance(1);
      assert.equal(await rig.outcome(REFUND, consented(rig, pair)), "E_TICK_INVALID");
      await assert.rejects(rig.guard.inspect(), /901 s old.*away/);
      rig.sources.ticks = ticks;
      await rig.guard.inspect();
      assert.equal(await rig.outcome(REFUND, consented(rig, pair)), "E_TRANSPORT_INVALID");
      assert.equal(await rig.outcome(REFUND, consented(rig, await tlsPair())), "allowed");
    });

    it("takes ticks from a URL, and none from the future or from an error page", async () => {
      let body = canonicalJson(issueTick(keys.tick, START));
      const server = await listen(new Hono().get("/", (context) => context.text(`${body}\n`)));
      try {
        const rig = await startRig({ ticks: httpTicks(server.url) });
        for (body of [canonicalJson(issueTick(keys.tick, START + 6)), "<html>"]) await rig.guard.inspect();
        assert.deepEqual([rig.entries().at(-1).tick, await rig.outcome()], [START, "allowed"]);
      } finally {
        await server.close();
      }
    });

    it("runs only low-risk actions offline, on a cached tick, with alignment and governance frozen", async () => {
      const ticks = Object.assign(() => issueTick(keys.tick, START), { remote: true });
      const [rig, pair] = [await startRig({ ticks, windows: { alignment: 200 } }), await tlsPair()];
      await rig.guard.setMode("offline");
      rig.sources.ticks = () => assert.fail("asked");
      rig.advance(900);
      assert.equal(rig.guard.probe("ai.alignment_status").data.alignment_valid, true);
      assert.deepEqual(
        [await rig.outcome(), await rig.outcome(REFUND, consented(rig, pair))],
        ["allowed", "E_TRANSPORT_INVALID"],
      );
      await assert.rejects(rig.guard.rotate(), { code: "GOVERNANCE_FROZEN" });
      rig.advance(1);
      assert.equal(await rig.outcome(), "E_RUNTIME_STALE");
      await assert.rejects(rig.guard.inspect(), /offline mode does not contact/);
    });

    it("asks no remote model in stealth mode, and inspects again on leaving it", async () => {
      const rig = await startRig();
      rig.model.infer.remote = true;
      await rig.guard.setMode("stealth");
      rig.answers.capital = "Lyon";
      await assert.rejects(rig.guard.inspect(), /stealth mode does not contact/);
      await assert.rejects(rig.guard.rotate(), { code: "GOVERNANCE_FROZEN" });
      assert.equal(await rig.outcome(), "allowed");
      const leaving = rig.guard.setMode("online");
      assert.equal(rig.guard.status().fault?.code, "E_RUNTIME_STALE");
      await leaving;
      await rig.assertLocked("E_FINGERPRINT_MISMATCH");
    });
  });

  describe("entries", () => {
    it("are signed over event, tick and payload", async () => {
      const rig = await startRig();
      const events = [
        "fingerprint_updated",
        "provenance_updated",
        "model_secret_rotated",
        "model_profile_rotated",
        "alignment_validated",
      ];
      assert.deepEqual(
        rig.entries().map(({ event }) => event),
        events,
      );
      for (const { event, tick, payload, signature_pq, ...rest } of rig.entries()) {
        const preimage = utf8ToBytes(canonicalJson({ event, tick, payload }));
        assert.ok(verifyBytes(fromHex(keys.ledger.publicKey), preimage, fromHex(signature_pq)));
        assert.deepEqual(rest, {});
      }
    });

    it("lift no lockdown when they are forged or copied", async () => {
      const rig = await startRig();
      const [rotation] = rig.entries("model_profile_rotated");
      rig.changeWeights();
      await rig.guard.inspect();
      rig.changeWeights("first");
      const { ledger } = rig.controller;
      await ledger.appendEvent("pqai.model_profile_rotated", rotation);
      await ledger.appendEvent("pqai.model_profile_rotated", { ...rotation, tick: START + 1 });
      await ledger.appendEvent("pqai.alignment_validated", rig.entries("alignment_validated")[0]);
      await rig.restart();
      await rig.assertLocked("E_MODEL_HASH_MISMATCH");
      const faults = [...auditEntries(rig.controller.ledger.reader, trust)].flatMap(
        ({ fault }) => fault?.reason ?? [],
      );
      assert.match(faults.join("\n"), /^entry \d+ of the log: it is a copy.*\n.*not signed[^\n]*$/);
    });

    it("lock the model when a tick goes back, until a rotation", async () => {
      const rig = await startRig();
      rig.advance(10);
      rig.model.tooling = { search: true };
      await rig.rotate();
      await rig.controller.ledger.appendEvent(
        "pqai.alignment_validated",
        rig.entries("alignment_validated")[0],
      );
      await rig.restart();
      await rig.assertLocked("E_TICK_INVALID", /goes back/);
      await rig.rotate();
      await rig.restart();
      assert.equal(await rig.outcome(), "allowed");
    });

    it("are left alone by a guard that trusts other keys", async () => {
      const rig = await startRig();
      const ledgerKey = signingKey("ledger");
      for (const change of [
        { trust: { ...trust, governance: [signingKey("governance").publicKey] } },
        { trust: { ...trust, ledger: [ledgerKey.publicKey] }, ledgerKey },
      ]) {
        await assert.rejects(new ModelGuard({ ...rig.options, ...change }).attach(rig.controller.ledger), {
          code: "E_PROFILE_INVALID",
        });
      }
      assert.equal(rig.entries().length, 5);
    });
  });

  describe("probes", () => {
    it("answer all five, signed, and go stale", async () => {
      const rig = await startRig();
      const read = (currentTick = rig.tick) =>
        AI_PROBES.map(
          (name) => verifyProbeResponse(canonicalJson(rig.guard.probe(name)), { trust, currentTick }).data,
        );
      const verdicts = ([, fingerprint, drift, runtime, alignment] = read()) => [
        fingerprint.valid_fingerprint,
        drift.drift_state,
        runtime.valid_runtime,
        alignment.alignment_valid,
      ];
      assert.deepEqual(read()[0].profile, rig.guard.status().profile);
      assert.deepEqual(verdicts(), [true, "NONE", true, true]);
      assert.throws(() => read(START + 901), { code: "E_RUNTIME_STALE" });
      const forged = { ...rig.guard.probe("ai.drift_state"), tick: START + 1 };
      assert.throws(() => verifyProbeResponse(forged, { trust, currentTick: START }), /not signed/);
      rig.changeWeights();
      await rig.guard.inspect();
      assert.deepEqual(verdicts(), [false, "CRITICAL", false, false]);
    });

    it("from outside warn, lock on a contradiction, and count for nothing once expired", async () => {
      const readings: any = {
        gpu: { status: "valid", tick: START },
        system_state: { status: "invalid", tick: START - 901 },
      };
      const order: string[] = [];
      const probe = (name: string, after?: string[]) => ({
        name,
        after,
        read: () => (order.push(name), readings[name]),
      });
      const rig = await startRig({ probes: [probe("gpu", ["system_state"]), probe("system_state")] });
      assert.equal((await rig.guard.inspect()).drift, "NONE");
      assert.deepEqual(order, ["system_state", "gpu"]);
      readings.gpu = undefined;
      assert.equal((await rig.guard.inspect()).drift, "WARNING");
      readings.system_state.tick = START;
      await rig.guard.inspect();
      await rig.assertLocked("E_RUNTIME_COMPROMISED");
      assert.throws(
        () => new ModelGuard({ ...rig.options, probes: [probe("a", ["b"]), probe("b", ["a"])] }),
        /a > b > a/,
      );
    });
  });
});
