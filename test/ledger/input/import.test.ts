import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { canonicalJson } from "../../../src/core/canonical";
import { TmlError } from "../../../src/core/errors";
import { importRecords } from "../../../src/ledger";
import { readItems } from "../../../src/ledger/input/split";
import { ledgersOfSuite, logLines, pauseDraft, PERMIT } from "../../support/ledgers";
import { sampleRecord } from "../../support/records";

const RECORDS = [
  sampleRecord(1),
  { ...sampleRecord(2, 0), note: 'é € 😀 \ufeff }]"\\' },
  sampleRecord(3, -1),
];
const jsonl = (values: unknown[]) => values.map((value) => `${JSON.stringify(value)}\n`).join("");
const CLEAN = jsonl(RECORDS);

function* pieces(data: string | Buffer, size: number) {
  const bytes = Buffer.from(data);
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

async function valuesOf(data: string | Buffer, size: number) {
  const values = [];
  for await (const items of readItems(pieces(data, size))) values.push(...items.map(({ value }) => value));
  return values;
}

describe("readItems", () => {
  const forms = {
    "JSON Lines": CLEAN,
    "a BOM, CRLF, blank lines and no final newline": `\ufeff\r\n${CLEAN.trimEnd().replaceAll("\n", "\r\n \r\n")}`,
    "joined files with BOMs": RECORDS.map((record) => `\ufeff${JSON.stringify([record])}`).join("\n"),
    "UTF-16LE": Buffer.from(`\ufeff${CLEAN}`, "utf16le"),
    "UTF-16BE with no BOM": Buffer.from(CLEAN, "utf16le").swap16(),
    "an array": JSON.stringify(RECORDS, null, "\t"),
    "pretty objects in a row": RECORDS.map((record) => JSON.stringify(record, null, 2)).join(""),
  };
  for (const [name, data] of Object.entries(forms)) {
    it(`reads ${name}, however it is cut into chunks`, async () => {
      for (const size of [1, 2, 3, 7, 1e6]) assert.deepEqual(await valuesOf(data, size), RECORDS);
    });
  }

  it("ends mutated input only in our own errors, and agrees with JSON.parse on what it takes", async () => {
    const clean = Buffer.from(JSON.stringify(RECORDS));
    const edit = fc.tuple(
      fc.nat(clean.length - 1),
      fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('{}[]",\\\n'))),
    );
    const property = fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 3 }), async (edits) => {
      const bytes = Buffer.from(clean);
      for (const [at, byte] of edits) bytes[at] = byte;
      const values = await valuesOf(bytes, 50).catch((error) => assert.ok(error instanceof TmlError, error));
      if (values) assert.deepEqual(values, JSON.parse(bytes.toString()));
    });
    await fc.assert(property, { seed: 1, numRuns: 500 });
  });
});

describe("importRecords", () => {
  const { create } = ledgersOfSuite();
  const load = (ledger, data: string | Buffer) =>
    importRecords(ledger, pieces(data, 65_536), { name: "in.json" });

  it("logs records, drafts and events, and adds no second copy", async () => {
    const ledger = await create();
    const event = { kind: "example.note", timestamp: "2026-01-01T01:00:00+01:00", body: 1 };
    const result = await load(ledger, jsonl([...RECORDS, RECORDS[1], event, pauseDraft("s")]));
    assert.deepEqual(result, {
      appended: 4,
      events: 1,
      duplicates: 1,
      firstSequenceId: 1,
      lastSequenceId: 4,
    });
    assert.deepEqual(logLines(ledger.dir).slice(0, 3), RECORDS.map(canonicalJson));
    const again = await load(ledger, jsonl([...RECORDS, event, sampleRecord(5)]));
    assert.deepEqual([again.appended, again.events, again.duplicates], [1, 0, 4]);
    assert.deepEqual(
      readdirSync(join(ledger.dir, "cache")).filter((name) => name.startsWith("import")),
      [],
    );
  });

  const good = jsonl([sampleRecord(10)]);
  const nested = (depth: number) => JSON.parse(`${"[".repeat(depth)}${"]".repeat(depth)}`);
  const refusals: [string, string | Buffer, RegExp][] = [
    [
      "a bad field",
      good + jsonl([{ ...PERMIT, timestamp: "2026-01-01 10:00" }]),
      /line 2: timestamp: .*zone/,
    ],
    [
      "a complete record that would need altering",
      good + jsonl([{ ...sampleRecord(11), decision_state: "+1" }]),
      /line 2: decision_state.*tidied as a draft/,
    ],
    [
      "a duplicate key",
      `[${good.trim()}, {"a":1,"a":2}]`,
      new RegExp(`line 1, column ${good.length + 10}: duplicate key`),
    ],
    ["a bad item on a shared line", JSON.stringify([PERMIT, PERMIT, {}]), /line 1, object 3: /],
    ["a missing brace", `${good}{"decision_state":1\n${good}`, /line 3, column 1: .*starts on line 2/],
    ["a missing brace in a huge file", `{"a":1\n${good.repeat(25_000)}`, /line 2, column 1: expected/],
    ["a missing quote", `${good}{"a":"b}\n${good}`, /line 2, column 9.*closing quote/],
    ["an array cut short", `[${good}`, /line 2: expected "," or "]", but the file ends/],
    ["a trailing comma", `[${good},]`, /line 2: expected a record/],
    ["CSV", "decision_state,input\n", /line 1: expected a record/],
    ["a legacy code page", Buffer.from(`${good}\n{"a":"é"}`, "latin1"), /line 3: not valid utf-8/],
    [
      "a clash with the ledger",
      jsonl([{ ...sampleRecord(2), model_id: "x" }]),
      /line 1: sequence_id: 2 .*different record in the ledger/,
    ],
    ["a clash within the file", good + jsonl([sampleRecord(10, -1)]), /line 2: .*earlier in this file/],
    ["a clash with a draft", jsonl([PERMIT, sampleRecord(4)]), /line 2: sequence_id: 4 /],
    ["a falling sequence", good + jsonl([sampleRecord(9)]), /line 2: .*does not rise/],
    ["a seal", good + jsonl([{ kind: "seal", batch: 1 }]), /line 2: kind: only the ledger/],
    ["a record that poses as a seal", jsonl([{ ...PERMIT, kind: "seal" }]), /only the ledger/],
    ["the ledger's own event", jsonl([{ kind: "tml.key_destroyed", body: {} }]), /only the ledger/],
    ["a gate's event", jsonl([{ kind: "JEP.receipt", body: {} }]), /only the ledger/],
    [
      "a context that outgrows 1 MiB once encrypted",
      good + jsonl([pauseDraft("s", "x".repeat(800_000))]),
      /line 2: .*1 MiB/,
    ],
    ["an endless record", `${good}{"a":"${"x".repeat(9e6)}`, /line 2: .*1 MiB/],
    ["65 levels", good + jsonl([{ ...PERMIT, deep: nested(64) }]), /line 2.*64 levels/],
  ];
  for (const [name, data, message] of refusals) {
    it(`refuses ${name}, and adds nothing`, async () => {
      const ledger = await create();
      await load(ledger, CLEAN);
      await assert.rejects(load(ledger, data), {
        name: "InputError",
        message: new RegExp(`^in.json, .*${message.source}.*Nothing was added`),
      });
      assert.equal(logLines(ledger.dir).length, 3);
      assert.ok(!readdirSync(ledger.dir).includes("privacy"));
    });
  }

  it("takes 64 levels inside an array", async () => {
    assert.equal((await load(await create(), JSON.stringify([{ ...PERMIT, deep: nested(63) }]))).appended, 1);
  });

  it("finds a clash with a record that it no longer holds in memory", async () => {
    const ledger = await create();
    const data = good + jsonl([PERMIT]).repeat(66_000) + good + jsonl([sampleRecord(10, -1)]);
    await assert.rejects(load(ledger, data), /line 66003: .*earlier in this file/);
    assert.deepEqual([ledger.reader.size, readdirSync(join(ledger.dir, "cache"))], [0, []]);
  });

  it("says how far it got when the disk fails", async () => {
    let flushes = 0;
    const ledger = await create({ disk: { sync: () => assert.ok(++flushes < 2, "EIO") } });
    const error = await load(ledger, jsonl(Array.from({ length: 3000 }, (_, id) => sampleRecord(id)))).catch(
      (thrown) => thrown,
    );
    assert.ok(ledger.reader.records > 0);
    assert.match(error.message, new RegExp(`EIO.*first ${ledger.reader.records} new entries`));
  });
});
