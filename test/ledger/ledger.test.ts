import assert from "node:assert/strict";
import { fdatasyncSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { canonicalJson } from "../../src/core/canonical";
import { Ledger, LedgerReader } from "../../src/ledger";
import { tempFolder } from "../support/folder";
import { ledgersOfSuite, logLines, pauseDraft, PERMIT, segmentFiles } from "../support/ledgers";
import { sampleRecord } from "../support/records";

describe("Ledger", () => {
  const { create, open } = ledgersOfSuite();

  it("stores a complete record exactly as given", async () => {
    const ledger = await create();
    const record = {
      ...sampleRecord(1, 0),
      session_id: undefined,
      input: "kept",
      extra: { é: ["\n", 1e21] },
    };
    await ledger.append(record);
    assert.deepEqual(logLines(ledger.dir), [canonicalJson(record)]);
  });

  it("shares one flush among concurrent appends, in order, and resolves none before it", async () => {
    let flushes = 0;
    const ledger = await create({ disk: { sync: (fd) => (fdatasyncSync(fd), flushes++) } });
    const draft = { ...PERMIT, n: 0 };
    const appends = Array.from({ length: 300 }, (_, n) => {
      draft.n = n;
      return ledger.append(draft).then(({ record }) => [record.sequence_id, flushes]);
    });
    assert.equal(ledger.reader.size, 0);
    assert.deepEqual(
      await Promise.all(appends),
      appends.map((_, n) => [n + 1, 1]),
    );
    assert.deepEqual(
      logLines(ledger.dir).map((line) => JSON.parse(line).n),
      [...appends.keys()],
    );
  });

  it("flushes a staged entry that nothing follows, at its next tick or on closing", async () => {
    const ledger = await create({ now: () => 0, sealAfterMs: 1 });
    ledger.stageEvent("first", 1);
    while (ledger.reader.size === 0) await new Promise(setImmediate);
    ledger.stageEvent("second", 2);
    await ledger.close();
    assert.equal(logLines(ledger.dir).length, 2);
  });

  it("seals at 1,024 records, not counting events", async () => {
    const ledger = await create({ now: () => 0 });
    await ledger.appendEvent("note", null);
    await Promise.all(Array.from({ length: 2050 }, () => ledger.append(PERMIT)));
    assert.equal(ledger.reader.checkpointAt(1026)?.records, 1024);
    assert.equal(ledger.reader.latestCheckpoint()?.records, 2048);
  });

  it("seals at once on a pause above 0.9, encrypted or not", async () => {
    const ledger = await create();
    await ledger.append(sampleRecord(1, 0, 0.9));
    await ledger.append(sampleRecord(2, -1, 1));
    assert.equal(ledger.reader.latestCheckpoint(), undefined);
    assert.equal(ledger.reader.hasUrgentPast(0), false);
    await ledger.append(sampleRecord(3, 0, 0.91));
    assert.equal(ledger.reader.latestCheckpoint()?.size, 4);
    const { record } = await ledger.append(pauseDraft("s", "x", 0.95));
    assert.equal(record.context?.urgent, true);
    const reader = await LedgerReader.open(ledger.dir);
    assert.deepEqual(
      [reader.latestCheckpoint()?.size, reader.hasUrgentPast(4), reader.hasUrgentPast(6)],
      [6, true, false],
    );
  });

  it("counts the 60 s on the wall clock, across restarts, whatever the records say", async () => {
    let time = Date.UTC(2030, 0, 1);
    const options = { now: () => time };
    const first = await create(options);
    await first.append(sampleRecord(1));
    await first.close();
    time += 59_999;
    const second = await open(first.dir, options);
    await second.append({ ...sampleRecord(2), timestamp: "2099-01-01T00:00:00.000Z" });
    await second.close();
    const reader = await LedgerReader.open(first.dir);
    assert.deepEqual([reader.latestCheckpoint(), reader.openSince], [undefined, time - 59_999]);
    time += 1;
    const third = await open(first.dir, options);
    assert.deepEqual([third.reader.latestCheckpoint()?.sealedAt, third.reader.openSince], [time, undefined]);
  });

  it("seals while idle, even after the clock was set back", async () => {
    let time = 1e12;
    const ledger = await create({ now: () => time, sealAfterMs: 5 });
    await ledger.append(PERMIT);
    time -= 1e9;
    await ledger.append(PERMIT);
    time += 5;
    while (!ledger.reader.latestCheckpoint()) await new Promise((resolve) => setTimeout(resolve, 5));
    assert.equal(ledger.reader.latestCheckpoint()?.records, 2);
    assert.equal(await ledger.seal(), undefined);
  });

  it("closes a segment by age, at a seal", async () => {
    let time = 1e12;
    const first = await create({ now: () => time });
    await first.append(PERMIT);
    await first.seal();
    await first.close();
    time += 86_399_999;
    await (await open(first.dir, { now: () => time })).close();
    assert.equal(segmentFiles(first.dir).length, 1);
    time += 1;
    const { reader } = await open(first.dir, { now: () => time });
    assert.deepEqual(
      reader.segments().map(({ first }) => first),
      [0, 2],
    );
  });

  it("seals early rather than let a segment pass twice its size", async () => {
    const ledger = await create({ segmentBytes: 1000 });
    await Promise.all(Array.from({ length: 20 }, () => ledger.append(PERMIT)));
    assert.deepEqual(
      ledger.reader.segments().map(({ first }) => first),
      [0, 6, 12, 18, 24],
    );
  });

  it("lights a draft's lantern from a pause to the end of its batch", async () => {
    const ledger = await create();
    const lantern = async (draft) => (await ledger.append(draft)).record.goukassian_signature.lantern_status;
    assert.deepEqual(await Promise.all([PERMIT, pauseDraft("s"), PERMIT].map(lantern)), [
      "DIM",
      "LIT",
      "LIT",
    ]);
    await ledger.seal();
    assert.equal(await lantern(PERMIT), "DIM");
  });

  it("warns of a gap, refuses bad input without a trace, and carries on", async () => {
    const warnings: string[] = [];
    const ledger = await create({ onWarning: ({ message }) => warnings.push(message) });
    await ledger.append(sampleRecord(1));
    await ledger.append(sampleRecord(5));
    assert.deepEqual(warnings, ["sequence_id jumps from 1 to 5"]);
    const refused = {
      SEQUENCE_CLASH: sampleRecord(5),
      ENTRY_TOO_LARGE: { ...PERMIT, text: "é".repeat(530_000) },
      JSON_VALUE: { ...PERMIT, when: new Date() },
      JSON_SURROGATE: { ...PERMIT, input: "\ud800" },
      BAD_FIELD: null,
    };
    for (const [code, value] of Object.entries(refused))
      await assert.rejects(ledger.append(value as any), { code });
    await assert.rejects(ledger.appendEvent("seal", {}), { code: "BAD_FIELD" });
    assert.equal((await ledger.append(PERMIT)).record.sequence_id, 6);
    assert.equal(logLines(ledger.dir).length, 3);
  });

  it("takes an entry of exactly 1 MiB, and reads it back with no cache", async () => {
    const ledger = await create();
    const record = { ...sampleRecord(1), pad: "" };
    record.pad = "x".repeat(2 ** 20 - canonicalJson(record).length);
    await assert.rejects(ledger.append({ ...record, pad: `${record.pad}x` }), { code: "ENTRY_TOO_LARGE" });
    await ledger.append(record);
    assert.deepEqual((await LedgerReader.open(ledger.dir)).entry(0), record);
  });

  it("has one writer, names it, and lets the next in once it closes", async () => {
    const first = await create({ holder: "tml serve" });
    const message = new RegExp(`tml serve \\(process ${process.pid} on`);
    await assert.rejects(Ledger.open(first.dir, { lockWaitMs: 0 }), { code: "LEDGER_LOCKED", message });
    const waiting = open(first.dir, { lockWaitMs: 60_000 });
    const last = first.append(PERMIT);
    await first.close();
    assert.equal((await last).index, 0);
    assert.equal((await waiting).reader.size, 1);
    await assert.rejects(first.append(PERMIT), { code: "LEDGER_CLOSED" });
  });

  it("refuses a folder that is no ledger, one that is one already, and a newer format", async () => {
    await assert.rejects(Ledger.open(tempFolder()), { code: "NOT_A_LEDGER", message: /tml init/ });
    const { dir } = await create();
    await assert.rejects(Ledger.create(dir), { code: "LEDGER_EXISTS" });
    writeFileSync(join(dir, "ledger.json"), '{"version": 2}');
    await assert.rejects(LedgerReader.open(dir), { code: "NEWER_VERSION" });
  });
});
