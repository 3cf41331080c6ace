import assert from "node:assert/strict";
import { chmodSync, existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { canonicalJson } from "../../../src/core/canonical";
import { LocalMemory, signingKey, TlsSession } from "../../../src/protocols/pqai";
import { hashOf } from "../../../src/protocols/pqai/artefacts/encoding";
import { softwareAttester } from "../../../src/protocols/pqai/model/software-attester";
import { signed } from "../../../src/protocols/pqai/artefacts/key";
import { closeAll, consented, keys, REFUND, START, startRig, tlsPair } from "../../support/pqai";

function resigned(consent: object, change: object) {
  return signed({ ...consent, ...change, signature_pq: undefined }, keys.consent, "consent");
}

describe("PQAI's SafePrompt", () => {
  afterEach(closeAll);

  it("has one exporter hash at both ends of a TLS 1.3 connection, and another on the next", async () => {
    const [first, second, old] = [await tlsPair(), await tlsPair(), await tlsPair("TLSv1.2")];
    const [a, b, c] = [first.client, first.server, second.server].map(
      (socket) => TlsSession.of(socket).exporterHash,
    );
    assert.match(a, /^[0-9a-f]{64}$/);
    assert.deepEqual([a === b, a === c], [true, false]);
    for (const socket of [old.server, {}])
      assert.throws(() => TlsSession.of(socket), { code: "E_TRANSPORT_INVALID" });
  });

  it("is logged before its decision, with no text and no subject", async () => {
    const [rig, pair] = [await startRig(), await tlsPair()];
    const input = consented(rig, pair);
    const { record, index } = await rig.controller.decide(
      { ...REFUND, decision_state: 1 },
      { gateInputs: { pqai: input } },
    );
    const { event, payload } = rig.controller.ledger.reader.entry(index - 1).body as any;
    assert.deepEqual([event, payload.content_hash], ["safe_prompt_used", hashOf({ content: REFUND.input })]);
    assert.equal((record.pqai as any).safe_prompt, payload.prompt);
    assert.doesNotMatch(JSON.stringify(payload), /order|"ada"/);
  });

  it("is needed for listed actions, and for any that is not text", async () => {
    const [rig, all] = [await startRig(), await startRig({ model: { highRiskActions: ["*"] } })];
    assert.equal(await rig.outcome({ action: "chat" }), "allowed");
    for (const action of ["refund", ["refund"]])
      assert.equal(await rig.outcome({ action }), "E_PROMPT_REQUIRES_CONSENT");
    assert.equal(await all.outcome(), "E_PROMPT_REQUIRES_CONSENT");
  });

  it("may come as canonical text, with the short form of consent", async () => {
    const [rig, pair] = [await startRig(), await tlsPair()];
    const { safePrompt, consent, intent, session } = consented(rig, pair);
    const input = {
      session,
      safePrompt: canonicalJson({ ...safePrompt, exporter_hash: undefined }),
      consent: canonicalJson(resigned(consent, { subject_id: undefined })),
      intent: canonicalJson(intent),
    };
    assert.equal(await rig.outcome(REFUND, input), "E_PROMPT_REQUIRES_CONSENT");
    assert.equal(await rig.outcome(REFUND, { ...input, subjectId: "ada" }), "allowed");
  });

  it("is refused for any other content, action, time, subject or key", async () => {
    const [rig, pair] = [await startRig(), await tlsPair()];
    const good = consented(rig, pair);
    const prompt = (change: object) => ({ ...good, safePrompt: { ...good.safePrompt, ...change } });
    const consent = (change: object) => ({ ...good, consent: resigned(good.consent, change) });
    const swapped = prompt({ content_hash: hashOf({ content: "Refund all" }) });
    const cases: Record<string, [object, unknown][]> = {
      E_PROMPT_INVALID: [
        [{ input: "Refund all" }, good],
        [{ input: { content: REFUND.input } }, good],
        [{ action: "chat" }, good],
        [{}, prompt({ tick_issued: START + 1 })],
        [{}, prompt({ expiry_tick: START + 3601 })],
        [{}, prompt({ extra: 1 })],
      ],
      E_PROMPT_REQUIRES_CONSENT: [
        [{ input: "Refund all" }, swapped],
        [
          { input: "Refund all" },
          { ...swapped, intent: { ...good.intent, content_hash: swapped.safePrompt.content_hash } },
        ],
        [{}, { ...good, intent: undefined }],
        [{}, prompt({ consent_id: "other" })],
        [{}, consent({ action: "chat" })],
        [{}, consent({ tick_issued: START + 1 })],
        [{}, consent({ tick_issued: START - 9, tick_expiry: START - 1 })],
        [{}, consent({ tick_expiry: START + 3601 })],
        [{}, consent({ subject_id: "constructor" })],
        [{}, consented(rig, pair, { key: signingKey("consent") })],
        [{}, null],
      ],
      E_EXPORTER_MISMATCH: [
        [{}, prompt({ exporter_hash: "0".repeat(64) })],
        [{}, consent({ exporter_hash: "0".repeat(64) })],
      ],
      E_TRANSPORT_INVALID: [
        [{}, { ...good, session: { exporterHash: good.session.exporterHash, usable: true } }],
      ],
    };
    for (const [code, list] of Object.entries(cases)) {
      for (const [at, [request, input]] of list.entries()) {
        assert.equal(await rig.outcome({ ...REFUND, ...request }, input), code, `${code} ${at}`);
      }
    }
    assert.equal(rig.entries("safe_prompt_rejected").length, 1);
    assert.equal(await rig.outcome(REFUND, good), "allowed");
    const late = consented(rig, pair);
    pair.server.destroy();
    assert.equal(await rig.outcome(REFUND, late), "E_TRANSPORT_INVALID");
  });

  it("passes once: not twice at the same time, under a new prompt id, or after a restart", async () => {
    const [rig, pair] = [await startRig(), await tlsPair()];
    const input = consented(rig, pair);
    const outcomes = await Promise.all([1, 2, 3].map(() => rig.outcome(REFUND, input)));
    assert.deepEqual(outcomes.sort(), ["E_TRANSPORT_REPLAY", "E_TRANSPORT_REPLAY", "allowed"]);
    assert.equal(await rig.outcome(REFUND, consented(rig, pair)), "allowed");
    rig.advance(300);
    await rig.restart();
    assert.equal(
      await rig.outcome(REFUND, { ...input, safePrompt: { ...input.safePrompt, prompt_id: "new" } }),
      "E_TRANSPORT_REPLAY",
    );
  });

  it("is asked for when an approved pause is released", async () => {
    const [rig, pair] = [await startRig(), await tlsPair()];
    const context = { uncertainty_vectors: ["large sum"], human_rights_flag: [] };
    const { record } = await rig.controller.decide({ ...REFUND, decision_state: 0, context });
    await rig.controller.resolve(record.sequence_id, {
      decision_state: 1,
      reviewer: "ops",
      reason: "checked",
    });
    assert.equal(
      (await rig.controller.release(record.sequence_id)).refusal?.code,
      "E_PROMPT_REQUIRES_CONSENT",
    );
    assert.ok(
      (await rig.controller.release(record.sequence_id, { gateInputs: { pqai: consented(rig, pair) } }))
        .allowed,
    );
  });
});

describe("PQAI's Secure Local Memory", () => {
  afterEach(closeAll);

  async function start() {
    const rig = await startRig();
    const [dir, modelFolder] = [join(rig.root, "memory"), join(rig.root, "model_memory")];
    rig.sources.attester = softwareAttester(keys.attestation, {
      runtime: rig.runtime,
      memoryFolder: modelFolder,
    });
    const open = () => LocalMemory.open(dir, { guard: rig.guard, modelFolder });
    const memory = await open();
    await memory.remember({ id: "b", kind: "health", value: "penicillin" });
    await memory.remember({ id: "a", kind: "taste", value: { tea: true } });
    return {
      rig,
      memory,
      open,
      store: join(dir, "store.json"),
      modelFolder,
      context: join(modelFolder, "context.json"),
    };
  }

  it("is encrypted at rest, and gives the model an ordered, filtered, read-only view", async () => {
    const { rig, memory, open, store, context } = await start();
    assert.doesNotMatch(readFileSync(store, "utf8"), /penicillin|health/);
    const all = await memory.promptContent("Hi");
    assert.deepEqual(
      all.memory_view.map(({ id, updated_tick }) => [id, updated_tick]),
      [
        ["a", START],
        ["b", START],
      ],
    );
    assert.deepEqual(await (await open()).promptContent("Hi"), all);
    const some = await memory.promptContent("Hi", { kinds: ["health"] });
    assert.deepEqual(some.memory_view, [all.memory_view[1]]);
    assert.deepEqual(
      [readFileSync(context, "utf8"), statSync(context).mode & 0o222],
      [canonicalJson(some), 0],
    );
    assert.equal((await rig.guard.inspect()).drift, "NONE");
    assert.doesNotMatch(JSON.stringify(rig.entries()), /penicillin/);
    await assert.rejects(memory.remember({ id: "c", kind: "k", value: new Date() as any }), {
      code: "JSON_VALUE",
    });
  });

  it("is bound by a SafePrompt, after which the items in it cannot change", async () => {
    const { rig, memory } = await start();
    const content = await memory.promptContent("Refund", { kinds: ["health"], bind: true });
    const input = consented(rig, await tlsPair(), { content });
    assert.equal(input.safePrompt.content_hash, hashOf(content));
    assert.equal(
      await rig.outcome({ ...REFUND, input: { ...content, memory_view: [] } }, input),
      "E_PROMPT_INVALID",
    );
    assert.equal(await rig.outcome({ ...REFUND, input: content }, input), "allowed");
    await assert.rejects(memory.remember({ id: "b", kind: "health", value: "none" }), {
      code: "MEMORY_BOUND",
    });
    await memory.forget("a");
    assert.equal((await memory.promptContent("")).memory_view.length, 1);
  });

  it("closes, and discards the last prompt, at a lockdown", async () => {
    const { rig, memory, context } = await start();
    await memory.promptContent("Hi");
    rig.changeWeights();
    await rig.guard.inspect();
    await assert.rejects(memory.promptContent("Hi"), { code: "E_RUNTIME_INVALID" });
    assert.equal(existsSync(context), false);
  });

  it("is never mended, and only a reset clears damage", async () => {
    const { memory, store } = await start();
    const damaged = JSON.stringify({ ...JSON.parse(readFileSync(store, "utf8")), tag: btoa("0".repeat(16)) });
    writeFileSync(store, damaged);
    await assert.rejects(memory.remember({ id: "c", kind: "k", value: 1 }), { code: "E_RUNTIME_INVALID" });
    assert.equal(readFileSync(store, "utf8"), damaged);
    await memory.reset();
    assert.deepEqual(await memory.promptContent("Hi"), { user_text: "Hi", memory_view: [] });
  });

  it("fails attestation when the model's folder holds more, or others may write to it", async () => {
    for (const spoil of [
      (folder: string) => writeFileSync(join(folder, "notes"), "x"),
      (folder: string) => chmodSync(folder, 0o777),
    ]) {
      const { rig, memory, modelFolder } = await start();
      await memory.promptContent("Hi");
      spoil(modelFolder);
      await rig.guard.inspect();
      await rig.assertLocked("E_RUNTIME_INVALID", /policy_state invalid/);
    }
  });
});
