import assert from "node:assert/strict";
import { copyFileSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { isRecord, isSeal, parseEntry } from "../../src/core/entry";
import { Ledger, LedgerReader } from "../../src/ledger";
import { tempFolder } from "../support/folder";
import { needsVectors } from "../support/needs";

describe("the worked ledger", () => {
  let log: string;
  let expected: any;

  before(function () {
    const folder = needsVectors(this, "ledger");
    log = join(folder, "log.jsonl");
    expected = JSON.parse(readFileSync(join(folder, "expected.json"), "utf8"));
  });

  it("opens from its log alone, with the published hashes, and can be continued", async () => {
    const dir = tempFolder();
    mkdirSync(join(dir, "log"));
    copyFileSync(log, join(dir, "log/log.jsonl"));
    const reader = await LedgerReader.open(dir);
    assert.deepEqual(readdirSync(dir), ["log"]);
    for (const { batch, size, root } of expected.batches) {
      assert.equal(reader.root(size), root);
      assert.deepEqual([reader.checkpointAt(size)?.batch, reader.checkpointAt(size)?.root], [batch, root]);
    }
    for (let index = 0; index < 8; index++) {
      assert.equal(reader.inclusion(index).path[0], expected.entries[index ^ 1].leaf_hash);
    }
    const ledger = await Ledger.open(dir);
    await ledger.closeSegment();
    assert.equal((await ledger.append({ decision_state: 1, input: "x" })).record.sequence_id, 7);
    await ledger.close();
    await reader.refresh();
    assert.equal(reader.record(7)?.index, 9);
    assert.deepEqual(readdirSync(join(dir, "log")).sort(), ["log.jsonl", "log_0000000000000009.jsonl"]);
  });

  it("is written again byte for byte", async () => {
    const dir = tempFolder();
    let now = 0;
    const ledger = await Ledger.create(dir, { now: () => now });
    const text = readFileSync(log, "utf8");
    for (const entry of text.trimEnd().split("\n").map(parseEntry)) {
      now = Date.parse(entry.timestamp);
      if (isRecord(entry)) await ledger.append(entry);
      else if (isSeal(entry)) await ledger.seal();
      else await ledger.appendEvent(entry.kind, entry.body);
    }
    await ledger.close();
    assert.equal(readFileSync(join(dir, "log/0000000000000000.jsonl"), "utf8"), text);
  });
});
