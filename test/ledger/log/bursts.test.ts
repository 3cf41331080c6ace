import assert from "node:assert/strict";
import { appendFileSync } from "node:fs";
import { setImmediate as nextTurn } from "node:timers/promises";
import fc from "fast-check";
import { toHex } from "../../../src/core/bytes";
import { treeRoot } from "../../../src/core/tree";
import { LedgerReader, type Ledger } from "../../../src/ledger";
import { ledgersOfSuite, logLines, pauseDraft, referenceTree, segmentFiles } from "../../support/ledgers";

/** Four of these make a burst. */
const PADDING = "x".repeat(50_000);

/** A disk whose background flushes end only when the test says so. */
function heldDisk() {
  const held: { resolve(): void; reject(error: Error): void }[] = [];
  const syncInBackground = () => new Promise<void>((resolve, reject) => held.push({ resolve, reject }));
  return { held, disk: { syncInBackground } };
}

/** Appends in one turn, and notes how each call ends. */
function burst(ledger: Ledger, count: number) {
  const ends = Array<string>(count).fill("waiting");
  const calls = ends.map((_, at) =>
    ledger.appendEvent("padding", PADDING).then(
      () => (ends[at] = "durable"),
      (error) => (ends[at] = error.code),
    ),
  );
  return { ends, all: Promise.all(calls) };
}

const times = (count: number, end: string) => Array<string>(count).fill(end);

describe("a burst of appends", () => {
  const { create, open } = ledgersOfSuite();
  const sizes = async ({ reader, dir }: Ledger) => [reader.size, (await LedgerReader.open(dir)).size];

  it("is acknowledged, and shown to readers, only as far as a flush has ended", async () => {
    const { held, disk } = heldDisk();
    const ledger = await create({ disk });
    const { ends, all } = burst(ledger, 6);
    assert.deepEqual(await sizes(ledger), [0, 0]);
    assert.deepEqual([ends, held.length], [times(6, "waiting"), 1]);
    held[0].resolve();
    await nextTurn();
    assert.deepEqual(await sizes(ledger), [4, 4]);
    assert.deepEqual(ends, [...times(4, "durable"), ...times(2, "waiting")]);
    assert.equal(ledger.reader.root(), toHex(treeRoot(referenceTree(ledger.dir), 4)));
    held[1].resolve();
    assert.deepEqual(await all, times(6, "durable"));
    await ledger.appendEvent("alone", 1);
    assert.deepEqual([await sizes(ledger), held.length], [[7, 7], 2]);
  });

  it("is taken back if its flush fails, with all that waited behind it", async () => {
    const { held, disk } = heldDisk();
    const ledger = await create({ disk });
    await ledger.appendEvent("before", 1);
    const { all } = burst(ledger, 6);
    held[0].reject(new Error("EIO: injected"));
    assert.deepEqual(await all, times(6, "LOG_FAILURE"));
    assert.deepEqual([await sizes(ledger), held.length], [[1, 1], 1]);
    await ledger.close();
    assert.equal(logLines(ledger.dir).length, 1);
    assert.equal((await open(ledger.dir)).reader.size, 1);
  });

  it("meets a replaced sync too", async () => {
    let syncs = 0;
    const ledger = await create({ disk: { sync: () => assert.ok(syncs++ > 0, "EIO: injected") } });
    assert.deepEqual(await burst(ledger, 6).all, times(6, "LOG_FAILURE"));
  });

  it("does not take its own unflushed lines for another program's, but notices those", async () => {
    const { held, disk } = heldDisk();
    let ticks = 0;
    const ledger = await create({ disk, sealAfterMs: 1, now: () => (ticks++, 0) });
    const { all } = burst(ledger, 5);
    for (const until = ticks + 2; ticks < until && !ledger.failure;) await nextTurn();
    assert.equal(ledger.failure, undefined);
    appendFileSync(segmentFiles(ledger.dir)[0], "stranger\n");
    while (!ledger.failure) await nextTurn();
    held[0].resolve();
    assert.deepEqual(await all, times(5, "LOG_FAILURE"));
  });

  it("is finished by closing", async () => {
    const { held, disk } = heldDisk();
    const ledger = await create({ disk });
    const { all } = burst(ledger, 4);
    await nextTurn();
    const closing = ledger.close().then(() => "closed");
    assert.equal(await Promise.race([closing, sizes(ledger).then(() => "open")]), "open");
    held[0].resolve();
    await closing;
    assert.deepEqual(await all, times(4, "durable"));
  });

  it("leaves the same log whatever seals, cuts, keys and flushes fall inside it", async () => {
    const step = fc.constantFrom("large", "large", "large", "pause", "seal", "cut", "turn", "sync");
    const property = fc.asyncProperty(fc.array(step, { minLength: 40, maxLength: 90 }), async (steps) => {
      const { held, disk } = heldDisk();
      const ledger = await create({ disk, batchRecords: 3, segmentBytes: 900_000 });
      const seen: [number, string][] = [];
      const look = ({ index }: { index: number }) => {
        assert.ok(index < ledger.reader.size);
        seen.push([ledger.reader.size, ledger.reader.root()]);
      };
      const calls: Promise<unknown>[] = [];
      for (const [at, name] of steps.entries()) {
        if (name === "large") calls.push(ledger.appendEvent("padding", PADDING).then(look));
        if (name === "pause") calls.push(ledger.append(pauseDraft(`session ${at}`)).then(look));
        if (name === "seal") calls.push(ledger.seal());
        if (name === "cut") calls.push(ledger.closeSegment());
        if (name === "sync") held.shift()?.resolve();
        if (name === "turn") await nextTurn();
      }
      const pump = setInterval(() => held.shift()?.resolve());
      await Promise.all([...calls, ledger.close()]).finally(() => clearInterval(pump));
      const tree = referenceTree(ledger.dir);
      for (const [size, root] of seen) assert.equal(root, toHex(treeRoot(tree, size)));
      assert.equal(seen.length, steps.filter((name) => name === "large" || name === "pause").length);
      assert.equal((await open(ledger.dir)).reader.root(), toHex(tree.root()));
    });
    await fc.assert(property, { seed: 9, numRuns: 25 });
  });
});
