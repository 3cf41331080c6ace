import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { canonicalJson } from "../../src/core/canonical";
import { completeDraft } from "../../src/ledger/draft";
import { pauseDraft, PERMIT } from "../support/ledgers";

const HASH = "ab".repeat(32);
const DEFAULTS = { now: 0, sequenceId: 7, sessionId: "s", modelId: "m", frameworkHash: HASH, lit: false };
const complete = (draft) => completeDraft(draft, DEFAULTS);
const hashOf = (data) => createHash("sha256").update(data).digest("hex");

describe("completeDraft", () => {
  it("fills in what is missing, keeps unknown fields and drops the input", () => {
    assert.deepEqual(complete({ ...PERMIT, seed_id: "a" }), {
      version: "1.0",
      timestamp: "1970-01-01T00:00:00.000Z",
      sequence_id: 7,
      model_id: "m",
      session_id: "s",
      input_hash: hashOf("hello"),
      decision_state: 1,
      seed_id: "a",
      goukassian_signature: { orcid: "0009-0006-5966-1243", framework_hash: HASH, lantern_status: "DIM" },
    });
    const odd = JSON.parse('{"decision_state": 1, "input": "", "__proto__": {"a": 1}, "constructor": 2}');
    assert.match(canonicalJson(complete(odd)), /^{"__proto__":{"a":1},"constructor":2,/);
  });

  it("hashes bytes as they are and other JSON canonically", () => {
    assert.equal(complete({ ...PERMIT, input: Uint8Array.of(255) }).input_hash, hashOf(Uint8Array.of(255)));
    assert.equal(complete({ ...PERMIT, input: { b: 1, a: null } }).input_hash, hashOf('{"a":null,"b":1}'));
  });

  it("takes states, hashes and times as people write them", () => {
    const record = complete({ decision_state: "+1", input_hash: `0X${HASH.toUpperCase()}` });
    assert.deepEqual([record.decision_state, record.input_hash], [1, HASH]);
    for (const timestamp of [
      "2026-03-01T00:30:00Z",
      "2026-03-01 02:00+0130",
      "2026-02-28t19:30:00.000999-05:00",
      "2026-03-01 00:30:00,0 UTC",
      "2026-03-01 01:30:00+01",
    ]) {
      assert.equal(complete({ ...PERMIT, timestamp }).timestamp, "2026-03-01T00:30:00.000Z", timestamp);
    }
  });

  const refused: [string, object][] = [
    ...[
      "2026-03-01T00:30:00",
      "01/02/2026",
      1772325000,
      "2026-02-30T00:00:00Z",
      "2026-03-01T00:30.5Z",
      "1970-01-01T00:00:00+01:00",
    ].map((timestamp): [string, object] => ["timestamp", { ...PERMIT, timestamp }]),
    ["decision_state", { ...PERMIT, decision_state: true }],
    ["input_hash", { decision_state: 1 }],
    ["input_hash", { ...PERMIT, input_hash: HASH }],
    ["sequence_id", { ...PERMIT, sequence_id: "7" }],
    ["context", { ...PERMIT, decision_state: -1 }],
    ["context.uncertainty_vectors", { ...pauseDraft("s"), context: {} }],
    ["context.encrypted", { ...pauseDraft("s"), context: { encrypted: { version: 1 } } }],
    [
      "goukassian_signature.lantern_status",
      { ...pauseDraft("s"), goukassian_signature: { lantern_status: "DIM" } },
    ],
  ];
  it("refuses what is ambiguous or wrong, by its field", () => {
    for (const [field, draft] of refused) {
      assert.throws(
        () => complete(draft),
        { message: new RegExp(`^${field}: expected`) },
        JSON.stringify(draft),
      );
    }
  });
});
