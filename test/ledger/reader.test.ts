import assert from "node:assert/strict";
import fs, {
  appendFileSync,
  cpSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { mock } from "node:test";
import { toHex } from "../../src/core/bytes";
import { canonicalJson } from "../../src/core/canonical";
import { treeRoot } from "../../src/core/tree";
import { proveConsistency, proveInclusion } from "../../src/core/tree-proof";
import { Ledger, LedgerReader } from "../../src/ledger";
import { tempFolder } from "../support/folder";
import {
  allBytes,
  filledLedger,
  ledgersOfSuite,
  logLines,
  PERMIT,
  referenceTree,
  segmentFiles,
} from "../support/ledgers";
import { sampleRecord } from "../support/records";

/** Holds a reader's answers, for every `step`th entry, to what the log's own lines give. */
function assertFaithful(reader: LedgerReader, step = 1) {
  const tree = referenceTree(reader.dir);
  const lines = logLines(reader.dir);
  const entries = lines.map((line) => JSON.parse(line));
  assert.equal(reader.size, lines.length);
  for (let index = 0; index < lines.length; index += step) {
    const size = index + 1 + ((index * 7) % (lines.length - index));
    const seal = entries.findIndex((entry, at) => at >= index && entry.kind === "seal");
    assert.equal(reader.line(index), lines[index]);
    assert.deepEqual(reader.inclusion(index, size), {
      size,
      root: toHex(treeRoot(tree, size)),
      path: proveInclusion(tree, index, size).map(toHex),
    });
    assert.deepEqual(reader.consistency(index + 1, size), proveConsistency(tree, index + 1, size).map(toHex));
    assert.equal(
      reader.checkpointCovering(index)?.root,
      seal === -1 ? undefined : toHex(treeRoot(tree, seal + 1)),
    );
    if (entries[index].version) assert.equal(reader.record(entries[index].sequence_id)?.index, index);
  }
  assert.deepEqual(
    [...reader.events("odd")].map(({ entry }) => entry),
    entries.filter(({ kind }) => kind === "odd"),
  );
}

describe("LedgerReader", () => {
  const { create, open } = ledgersOfSuite();
  let filled: string;
  const copy = (dir = tempFolder()) => (cpSync(filled, dir, { recursive: true }), dir);
  before(async () => (filled = await filledLedger(155)));
  afterEach(() => mock.restoreAll());

  it("gives every entry, root, checkpoint and proof of the log", async () => {
    const reader = await LedgerReader.open(filled);
    assert.ok(reader.segments().length > 3);
    assertFaithful(reader);
    assert.deepEqual(
      [reader.records, reader.pauses, reader.checkpointAt(11), reader.record(156), reader.record(0)],
      [155, 22, undefined, undefined, undefined],
    );
    assert.deepEqual(reader.lastEvent("even")?.entry.body, { id: 145 });
    assert.equal([...reader.events("even", { from: reader.lastEvent("even")!.index })].length, 1);
    assert.throws(() => reader.entry(reader.size), { code: "NO_SUCH_ENTRY" });
    assert.throws(() => reader.root(reader.size + 1), { code: "TREE_RANGE" });
  });

  it("opens and proves without reading the closed segments", async () => {
    const dir = await filledLedger(1500);
    // Segments are stamped by the first writer that finds them at rest.
    mock.method(Date, "now", () => 4e12);
    await (await open(dir, { now: () => 0 })).close();
    const reads = mock.method(fs, "readSync");
    const reader = await LedgerReader.open(dir);
    reader.inclusion(reader.record(700)!.index);
    const bytes = reads.mock.calls.reduce((sum, call) => sum + call.result!, 0);
    assert.ok(bytes > 0 && bytes < allBytes(join(dir, "log")).length / 8, `read ${bytes} bytes`);
  });

  it("writes nothing, with or without caches", async () => {
    const dir = copy();
    for (const gone of ["none", "cache", "ledger.lock", "ledger.json"]) {
      rmSync(join(dir, gone), { recursive: true, force: true });
      const state = () =>
        readdirSync(dir, { recursive: true }).map((name) => [
          name,
          statSync(join(dir, String(name))).ctimeMs,
        ]);
      const before = state();
      assertFaithful(await LedgerReader.open(dir), 13);
      assert.deepEqual(state(), before);
    }
  });

  const harms: Record<string, (path: string) => void> = {
    deleted: (path) => rmSync(path),
    "cut short": (path) => truncateSync(path, statSync(path).size >> 1),
    "changed in every row but the last": (path) => {
      const bytes = readFileSync(path);
      for (let at = 5; at < bytes.length - 90; at += 20) bytes[at]! ^= 1;
      writeFileSync(path, bytes);
    },
  };
  for (const [harm, apply] of Object.entries(harms)) {
    it(`answers rightly when any cache file is ${harm}, before or after opening`, async () => {
      for (const name of readdirSync(join(filled, "cache"))) {
        const dir = copy();
        const early = await LedgerReader.open(dir);
        apply(join(dir, "cache", name));
        assertFaithful(early, 11);
        assertFaithful(await LedgerReader.open(dir), 11);
      }
    });
  }

  it("ignores cache files from another ledger", async () => {
    const dir = copy();
    cpSync(join(await filledLedger(200), "cache/nodes"), join(dir, "cache/nodes"));
    assertFaithful(await LedgerReader.open(dir), 11);
  });

  it("catches up from a stale cache, and a writer outlives the loss of its own", async () => {
    const dir = copy();
    const ledger = await open(dir, { batchRecords: 10, segmentBytes: 15_000 });
    const follower = await LedgerReader.open(dir);
    const appendMore = () => Promise.all(Array.from({ length: 70 }, () => ledger.append(PERMIT)));
    await appendMore();
    assertFaithful(await LedgerReader.open(dir), 11);
    rmSync(join(dir, "cache"), { recursive: true });
    const pending = appendMore();
    assertFaithful(ledger.reader, 11);
    await pending;
    await ledger.close();
    await follower.refresh();
    assertFaithful(follower, 11);
    assert.equal(
      JSON.parse(readFileSync(join(dir, "cache/state.json"), "utf8")).state.durable.size,
      follower.size,
    );
    assertFaithful(await LedgerReader.open(dir), 11);
  });

  it("follows a log entry by entry, across blocks and segments", async () => {
    const ledger = await Ledger.create(tempFolder(), { batchRecords: 7, segmentBytes: 5_000 });
    try {
      for (let n = 1; n <= 70; n++) {
        const { record, index } = await ledger.append(sampleRecord(n));
        assert.equal(ledger.reader.line(index), canonicalJson(record));
      }
      assertFaithful(ledger.reader);
    } finally {
      await ledger.close();
    }
  });

  it("sees nothing that a live writer has not acknowledged", async () => {
    const ledger = await create();
    await ledger.append(sampleRecord(1));
    const path = segmentFiles(ledger.dir)[0]!;
    // What a reader would find between a writer's write and its flush.
    appendFileSync(path, `${canonicalJson(sampleRecord(2))}\n`);
    const reader = await LedgerReader.open(ledger.dir);
    assert.deepEqual([reader.size, reader.record(2)], [1, undefined]);
  });

  it("flushes what a dead writer left before showing it", async () => {
    const dir = copy();
    appendFileSync(segmentFiles(dir).at(-1)!, `${canonicalJson(sampleRecord(156))}\n{"torn`);
    const flush = mock.method(fs, "fdatasyncSync", () => assert.fail("EIO"));
    await assert.rejects(LedgerReader.open(dir), /EIO/);
    flush.mock.restore();
    assert.equal((await LedgerReader.open(dir)).lastSequenceId, 156);
  });
});
