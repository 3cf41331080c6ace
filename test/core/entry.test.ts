import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { toHex } from "../../src/core/bytes";
import { canonicalJson } from "../../src/core/canonical";
import { entryLeaf, parseEntry, type Entry } from "../../src/core/entry";
import { isUrgent, validateRecord } from "../../src/core/record";
import { Replay } from "../../src/core/replay";
import { hashLeaf } from "../../src/core/tree";
import { needsVectors } from "../support/needs";
import { sampleRecord } from "../support/records";

describe("DecisionRecord", () => {
  it("keeps unknown fields, and needs no session_id", () => {
    const record = { ...sampleRecord(1), session_id: undefined, kind: "seal", extra: { a: [1] } };
    assert.equal(validateRecord(record), record);
    assert.equal(entryLeaf(record)[1], 0x00);
  });

  const faults: [string, (record: any) => unknown][] = [
    ["version", (r) => (r.version = 1)],
    ["timestamp", (r) => (r.timestamp = "2026-01-01T00:00:00Z")],
    ["timestamp", (r) => (r.timestamp = "2026-02-30T00:00:00.000Z")],
    ["timestamp", (r) => (r.timestamp = "2026-01-01T24:00:00.000Z")],
    ["timestamp", (r) => (r.timestamp = "1969-12-31T23:59:59.999Z")],
    ["sequence_id", (r) => (r.sequence_id = 2 ** 53)],
    ["sequence_id", (r) => (r.sequence_id = -1)],
    ["model_id", (r) => (r.model_id = "")],
    ["session_id", (r) => (r.session_id = 7)],
    ["input_hash", (r) => (r.input_hash = r.input_hash.toUpperCase())],
    ["input_hash", (r) => (r.input_hash = `${r.input_hash.slice(1)}\u0161`)],
    ["decision_state", (r) => (r.decision_state = "0")],
    ["context", (r) => delete r.context],
    ["context", (r) => Object.assign(r, { decision_state: -1, context: undefined })],
    ["context.risk_score", (r) => (r.context.risk_score = 85)],
    ["context.uncertainty_vectors", (r) => delete r.context.uncertainty_vectors],
    ["context.human_rights_flag[0]", (r) => (r.context.human_rights_flag = [3])],
    ["goukassian_signature.orcid", (r) => (r.goukassian_signature.orcid = "0000")],
    ["goukassian_signature.framework_hash", (r) => delete r.goukassian_signature.framework_hash],
    ["goukassian_signature.lantern_status", (r) => (r.goukassian_signature.lantern_status = "DIM")],
  ];
  for (const [number, [field, spoil]] of faults.entries()) {
    it(`refuses a bad ${field} (case ${number + 1})`, () => {
      const record = sampleRecord(1, 0);
      spoil(record);
      assert.throws(
        () => validateRecord(record),
        (error: any) => error.code === "BAD_FIELD" && error.message.startsWith(`${field}: expected`),
      );
    });
  }

  it("is urgent only as a pause with a risk above 0.9", () => {
    const cases = [
      sampleRecord(1, 0, 0.91),
      sampleRecord(1, 0, 0.9),
      sampleRecord(1, -1, 1),
      sampleRecord(1),
    ];
    assert.deepEqual(cases.map(isUrgent), [true, false, false, false]);
  });
});

describe("entries of a log", () => {
  const now = "2026-01-01T00:00:00.000Z";
  const add = (replay: Replay, entry: Entry) => replay.add(entry, canonicalJson(entry));

  it("passes the worked ledger", function () {
    const lines = readFileSync(needsVectors(this, "ledger/log.jsonl"), "utf8").trimEnd().split("\n");
    const expected = JSON.parse(readFileSync(needsVectors(this, "ledger/expected.json"), "utf8"));
    const leaves = lines.map((line) => entryLeaf(parseEntry(line), line));
    assert.deepEqual(
      leaves.map((leaf) => ({ leaf: toHex(leaf), leaf_hash: toHex(hashLeaf(leaf)) })),
      expected.entries,
    );
    const replay = new Replay();
    const checkpoints = lines.flatMap((line) => replay.add(parseEntry(line), line) ?? []);
    assert.deepEqual(
      checkpoints.map(({ batch, size, root }) => ({ batch, size, root })),
      expected.batches,
    );
  });

  it("refuses a line that is not exactly its canonical form", () => {
    const line = canonicalJson(sampleRecord(1));
    assert.deepEqual(parseEntry(line), sampleRecord(1));
    assert.throws(() => parseEntry(`${line}\r`), { code: "NOT_CANONICAL" });
    assert.throws(() => parseEntry(`{"decision_state":-1,${line.slice(1)}`), { code: "JSON_DUPLICATE_KEY" });
    assert.throws(() => parseEntry(line.slice(0, -1)), { code: "JSON_SYNTAX" });
  });

  it("refuses an empty batch, a wrong seal and a sequence that does not rise, and changes nothing", () => {
    const replay = new Replay();
    assert.throws(() => add(replay, replay.nextSeal(now)), { code: "BAD_SEAL" });
    add(replay, sampleRecord(5, 0));
    assert.throws(() => add(replay, sampleRecord(5)), { code: "SEQUENCE_ORDER" });
    for (const wrong of [{ pauses: 0 }, { records: 2 }, { batch: 2 }, { previous_root: "1".repeat(64) }]) {
      assert.throws(() => add(replay, { ...replay.nextSeal(now), ...wrong }), { code: "BAD_SEAL" });
    }
    assert.equal(add(replay, replay.nextSeal(now))?.size, 2);
  });
});
