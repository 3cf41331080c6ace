import assert from "node:assert/strict";
import { appendFileSync, cpSync, readFileSync, rmSync, statSync, truncateSync, utimesSync } from "node:fs";
import { basename, join } from "node:path";
import { canonicalJson } from "../../../src/core/canonical";
import { Ledger, LedgerReader } from "../../../src/ledger";
import { tempFolder } from "../../support/folder";
import {
  allBytes,
  editLines,
  filledLedger,
  ledgersOfSuite,
  PERMIT,
  segmentFiles,
} from "../../support/ledgers";
import { sampleRecord } from "../../support/records";

const editLine3 = (path: string) =>
  editLines(path, (lines) => (lines[2] = lines[2]!.replace("test-model", "best-model")));
const lineCount = (path: string) => readFileSync(path, "utf8").split("\n").length - 1;

describe("a damaged log", () => {
  const { create, open } = ledgersOfSuite();
  let filled: string;
  const copy = (dir = tempFolder()) => (cpSync(filled, dir, { recursive: true }), dir);
  before(async () => (filled = await filledLedger(155)));

  /** Each harms a segment, and gives the line to be blamed. */
  const harms: Record<string, (path: string) => number> = {
    "an edit that keeps the size and times": (path) => {
      const { atime, mtime } = statSync(path);
      editLine3(path);
      utimesSync(path, atime, mtime);
      return 3;
    },
    "a removed line": (path) => (editLines(path, (lines) => lines.splice(1, 1)), 2),
    "swapped lines": (path) => (editLines(path, (lines) => lines.splice(1, 2, lines[2]!, lines[1]!)), 2),
    "CRLF endings": (path) => (
      editLines(path, (lines) => lines.forEach((line, at) => line && (lines[at] += "\r"))),
      1
    ),
    "a removed last line": (path) => (editLines(path, (lines) => lines.splice(-2, 1)), lineCount(path) + 1),
    "an acknowledged last line cut short": (path) => (
      truncateSync(path, statSync(path).size - 9),
      lineCount(path) + 1
    ),
    "a whole line of junk at the end": (path) => (appendFileSync(path, "junk\n"), lineCount(path)),
    "a missing file": (path) => (rmSync(path), 1),
  };
  for (const [harm, apply] of Object.entries(harms)) {
    it(`stops at ${harm}, names the file and line, and mends nothing`, async () => {
      for (const which of [0, 2, -1]) {
        const dir = copy();
        await (await open(dir, { now: () => 0 })).close();
        const path = segmentFiles(dir).at(which)!;
        const expected = {
          code: "LOG_DAMAGED",
          message: new RegExp(`${basename(path)}, line ${apply(path)}:`),
        };
        const before = allBytes(join(dir, "log"));
        await assert.rejects(LedgerReader.open(dir), expected);
        await assert.rejects(Ledger.open(dir), expected);
        rmSync(join(dir, "cache"), { recursive: true });
        await assert.rejects(Ledger.open(dir), { code: "LOG_DAMAGED", message: /\.jsonl, line \d+:/ });
        assert.deepEqual(allBytes(join(dir, "log")), before);
      }
    });
  }

  it("is found by the seals and names alone when nothing but the log is left", async () => {
    for (const [harm, message] of [
      [editLine3, /previous_root/],
      [rmSync, /entries before this line are missing/],
    ] as const) {
      const dir = tempFolder();
      cpSync(join(filled, "log"), join(dir, "log"), { recursive: true });
      harm(segmentFiles(dir)[1]!);
      await assert.rejects(LedgerReader.open(dir), { code: "LOG_DAMAGED", message });
    }
  });

  it("is never served by a reader that was already open", async () => {
    const reader = await LedgerReader.open(copy());
    editLine3(segmentFiles(reader.dir)[0]!);
    assert.throws(() => reader.record(3), { code: "LOG_DAMAGED", message: /line 3:/ });
    await assert.rejects(reader.refresh(), { code: "LOG_DAMAGED" });
  });

  it("sets a torn last line aside, reports it, and loses nothing else", async () => {
    const dir = copy();
    const path = segmentFiles(dir).at(-1)!;
    const torn = canonicalJson(sampleRecord(156));
    appendFileSync(path, torn);
    const warnings: string[] = [];
    const ledger = await open(dir, { onWarning: ({ message }) => warnings.push(message) });
    assert.match(warnings.join(), /line \d+: set aside a torn last line/);
    assert.equal(allBytes(join(dir, "torn")).toString(), torn);
    assert.equal((await ledger.append(PERMIT)).record.sequence_id, 156);
    assert.equal((await LedgerReader.open(dir)).records, 156);
  });

  it("seals an urgent pause whose own seal was torn", async () => {
    const dir = copy();
    appendFileSync(segmentFiles(dir).at(-1)!, `${canonicalJson(sampleRecord(156, 0, 1))}\n{"batch":`);
    const { reader } = await open(dir, { onWarning: () => undefined, now: () => 0 });
    assert.equal(reader.latestCheckpoint()?.records, 156);
  });

  it("stops a running writer whose segment is written to or removed, but not one that is touched", async () => {
    for (const harm of [(path: string) => appendFileSync(path, "\n"), rmSync]) {
      const ledger = await create();
      await ledger.append(PERMIT);
      utimesSync(segmentFiles(ledger.dir)[0]!, 1, 1);
      await ledger.append(PERMIT);
      harm(segmentFiles(ledger.dir)[0]!);
      await assert.rejects(ledger.append(PERMIT), { code: "LOG_FAILURE", message: /\.jsonl, line \d/ });
    }
  });

  it("stops an idle writer whose lock file is removed", async () => {
    const ledger = await create({ sealAfterMs: 5 });
    rmSync(join(ledger.dir, "ledger.lock"));
    assert.match(
      (await new Promise<Error>((resolve) => ledger.onFailure(resolve))).message,
      /ledger.lock was removed/,
    );
  });
});
