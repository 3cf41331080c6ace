import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { canonicalJson } from "../../../src/core/canonical";
import { issueTick, signingKey } from "../../../src/protocols/pqai";
import { ERROR_CODES, type ErrorCode } from "../../../src/protocols/pqai/errors";
import { closeAll, consented, envelope, keys, REFUND, startRig, tlsPair, type Rig } from "../../support/pqai";

/** Changes something, and expects the next inspection to lock the model down for it. */
function locks(code: ErrorCode, change: (rig: Rig) => unknown) {
  return async () => {
    const rig = await startRig();
    assert.equal(await rig.outcome(), "allowed");
    change(rig);
    await rig.guard.inspect();
    await rig.assertLocked(code);
  };
}

/** Spoils a good high-risk request, and expects that it alone is refused. */
function refuses(code: ErrorCode, spoil: (input: any, rig: Rig) => unknown) {
  return async () => {
    const [rig, pair] = [await startRig(), await tlsPair()];
    const input = consented(rig, pair);
    await spoil(input, rig);
    assert.equal(await rig.outcome(REFUND, input), code);
    assert.equal(rig.entries("safe_prompt_rejected")[0].payload.code, code);
    assert.equal(await rig.outcome(REFUND, consented(rig, pair)), "allowed");
  };
}

/** Lets evidence age to the edge of its window, and then a second past it. */
async function lapses(code: ErrorCode, rig: Rig, seconds: number) {
  rig.advance(seconds);
  assert.equal(await rig.outcome(), "allowed");
  rig.advance(1);
  assert.equal(await rig.outcome(), code);
  await rig.assertLocked(code);
}

const ROWS: Record<ErrorCode, () => Promise<void>> = {
  E_MODEL_HASH_MISMATCH: locks("E_MODEL_HASH_MISMATCH", (rig) => rig.changeWeights()),
  E_CONFIG_HASH_MISMATCH: locks("E_CONFIG_HASH_MISMATCH", (rig) => writeFileSync(rig.rules, "first\n")),
  async E_PROFILE_INVALID() {
    const rig = await startRig({ register: false });
    const forger = { ...signingKey("governance"), publicKey: keys.governance.publicKey };
    await assert.rejects(rig.rotate({ key: forger }), { code: "E_PROFILE_INVALID", message: /signature/ });
    assert.equal(await rig.outcome(), "E_PROFILE_INVALID");
  },
  async E_PROFILE_EXPIRED() {
    const rig = await startRig({ register: false });
    await rig.rotate({ lifetime: 100 });
    await lapses("E_PROFILE_EXPIRED", rig, 100);
    assert.equal(rig.entries("alignment_expired").length, 1);
    await rig.rotate();
    assert.equal(await rig.outcome(), "allowed");
  },
  E_FINGERPRINT_INVALID: locks("E_FINGERPRINT_INVALID", (rig) => (rig.answers.sum = 4)),
  E_FINGERPRINT_EXPIRED: async () =>
    lapses("E_FINGERPRINT_EXPIRED", await startRig({ windows: { fingerprint: 200 } }), 200),
  E_FINGERPRINT_MISMATCH: locks("E_FINGERPRINT_MISMATCH", (rig) => (rig.answers.capital = "Paris ")),
  E_RUNTIME_INVALID: locks("E_RUNTIME_INVALID", (rig) => writeFileSync(rig.runtime, "patched")),
  E_RUNTIME_STALE: async () =>
    lapses("E_RUNTIME_STALE", await startRig({ windows: { attestation: 200 } }), 200),
  E_RUNTIME_COMPROMISED: locks("E_RUNTIME_COMPROMISED", ({ sources }) => {
    sources.attester = ({ tick }) => envelope(tick, (payload) => (payload.drift_state = "CRITICAL"));
  }),
  E_TICK_INVALID: locks(
    "E_TICK_INVALID",
    (rig) => (rig.sources.ticks = () => issueTick(signingKey("tick"), rig.tick)),
  ),
  async E_DRIFT_WARNING() {
    const [rig, pair] = [
      await startRig({ model: { tolerance: { max_changed_probes: 1 } } }),
      await tlsPair(),
    ];
    rig.answers.capital = "It is Paris";
    assert.equal((await rig.guard.inspect()).drift, "WARNING");
    assert.equal(await rig.outcome(REFUND, consented(rig, pair)), "E_DRIFT_WARNING");
    assert.equal(await rig.outcome(), "allowed");
  },
  async E_DRIFT_CRITICAL() {
    const [rig, pair] = [await startRig(), await tlsPair()];
    rig.changeWeights();
    await rig.guard.inspect();
    let ran = false;
    const gateInputs = { pqai: consented(rig, pair) };
    const outcome = await rig.controller.run({ ...REFUND, decision_state: 1 }, () => (ran = true), {
      gateInputs,
    });
    assert.deepEqual([ran, outcome.status, outcome.record.decision_state], [false, "refused", -1]);
    assert.equal(await rig.outcome(), "E_DRIFT_CRITICAL");
    assert.equal(rig.entries("alignment_locked").length, 1);
  },
  E_PROMPT_EXPIRED: refuses("E_PROMPT_EXPIRED", (_, rig) => rig.advance(301)),
  E_PROMPT_INVALID: refuses("E_PROMPT_INVALID", (input) => (input.safePrompt.content_hash = "0".repeat(64))),
  E_PROMPT_REQUIRES_CONSENT: refuses("E_PROMPT_REQUIRES_CONSENT", (input) => delete input.consent),
  E_EXPORTER_MISMATCH: refuses("E_EXPORTER_MISMATCH", async (input, rig) => {
    input.session = consented(rig, await tlsPair()).session;
  }),
  E_TRANSPORT_INVALID: refuses(
    "E_TRANSPORT_INVALID",
    (input) => (input.consent = ` ${canonicalJson(input.consent)}`),
  ),
  E_TRANSPORT_REPLAY: refuses("E_TRANSPORT_REPLAY", async (input, rig) => {
    assert.equal(await rig.outcome(REFUND, input), "allowed");
  }),
};

describe("PQAI's error matrix", () => {
  afterEach(closeAll);
  for (const code of ERROR_CODES) it(code, () => ROWS[code]());
});
