import assert from "node:assert/strict";
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { archiveLedger, folderStore, restoreLedger } from "../../../src/ledger";
import { tempFolder } from "../../support/folder";
import {
  allBytes,
  editLines,
  filledLedger,
  ledgersOfSuite,
  logLines,
  pauseDraft,
  PERMIT,
  segmentFiles,
} from "../../support/ledgers";

describe("an archive in a folder", () => {
  const { create, open } = ledgersOfSuite();

  /** An archive of two runs, between which a receipt changed and another went. */
  async function archived() {
    const ledger = await create({ modelId: "triage" });
    const { dir } = ledger;
    const archive = tempFolder();
    const store = folderStore(archive);
    for (const folder of ["anchors/a", "keys", "pqai"]) mkdirSync(join(dir, folder), { recursive: true });
    for (const name of [
      "keys/signer.json",
      "anchors/lantern.lock",
      "pqai/subjects.json",
      "pqai/settings.json",
    ])
      writeFileSync(join(dir, name), "SECRET");
    writeFileSync(join(dir, "pqai/trust.json"), "public");
    symlinkSync(join(dir, "keys/signer.json"), join(dir, "anchors/link"));
    for (const name of ["1.ots", "2.json"]) writeFileSync(join(dir, "anchors/a", name), "pending");
    await ledger.append(pauseDraft("s"));
    await ledger.closeSegment();
    await archiveLedger(dir, store);
    writeFileSync(join(dir, "anchors/a/1.ots"), "final");
    rmSync(join(dir, "anchors/a/2.json"));
    await ledger.append(PERMIT);
    await ledger.closeSegment();
    return { ledger, dir, archive, store, result: await archiveLedger(dir, store) };
  }

  it("restores the log, settings and latest anchors, holds no key, and can be continued", async () => {
    const { ledger, dir, archive, store, result } = await archived();
    assert.deepEqual([result.size, result.segments, result.root], [4, 1, ledger.reader.root()]);
    const key = readFileSync(join(dir, "privacy/keys")).subarray(128 + 40, 128 + 72);
    assert.ok(!allBytes(archive).includes(key) && !allBytes(archive).includes("SECRET"));
    const before = allBytes(archive);
    await archiveLedger(dir, store);
    assert.deepEqual(allBytes(archive), before);

    const target = join(tempFolder(), "new/ledger");
    assert.deepEqual(await restoreLedger(store, target), {
      size: 4,
      root: result.root,
      records: 2,
      pauses: 1,
      warnings: [],
    });
    assert.deepEqual(logLines(target), logLines(dir));
    assert.equal(allBytes(join(target, "anchors")).toString(), "final");
    assert.equal(allBytes(join(target, "pqai")).toString(), "public");
    const restored = await open(target);
    assert.equal((await restored.reader.context(restored.reader.record(1)!.record)).status, "no-key");
    assert.equal((await restored.append(PERMIT)).record.model_id, "triage");
    await restored.closeSegment();
    assert.equal((await archiveLedger(target, store)).size, 6);
    await assert.rejects(restoreLedger(store, target), { code: "NOT_EMPTY" });
  });

  const replace = (from: string | RegExp, to: string) => (path: string) => {
    chmodSync(path, 0o644);
    writeFileSync(path, readFileSync(path, "utf8").replace(from, to));
  };
  const harms: [string, string, (path: string) => void, RegExp][] = [
    ["an edited segment", "log/0000000000000002.jsonl", replace("triage", "others"), /was changed/],
    ["a missing segment", "log/0000000000000000.jsonl", rmSync, /is missing/],
    ["a missing manifest", "manifests/00000001.json", rmSync, /is missing/],
    ["an edited manifest", "manifests/00000001.json", replace("1.ots", "3.ots"), /does not follow/],
    ["a wrong root", "manifests/00000002.json", replace(/"root": "\w{8}/, '"root": "00000000'), /root/],
    [
      "a path out of the folder",
      "manifests/00000002.json",
      replace("anchors/a/1", "anchors/../../1"),
      /no archive holds/,
    ],
    ["a key file", "manifests/00000002.json", replace("anchors/a/1", "keys/1"), /no archive holds/],
    ["a newer format", "manifests/00000002.json", replace('"version": 1', '"version": 2'), /newer/],
  ];
  for (const [name, key, harm, message] of harms) {
    it(`refuses to restore ${name}, and leaves nothing`, async () => {
      const { archive, store } = await archived();
      harm(join(archive, key));
      const target = tempFolder();
      await assert.rejects(restoreLedger(store, target), { message });
      assert.deepEqual(readdirSync(target), []);
    });
  }

  it("warns of a lost last manifest, which the next run makes good", async () => {
    const { dir, archive, store } = await archived();
    rmSync(join(archive, "manifests/00000002.json"));
    assert.match((await restoreLedger(store, tempFolder())).warnings.join(), /0002.jsonl is in no manifest/);
    await archiveLedger(dir, store);
    assert.equal((await restoreLedger(store, tempFolder())).size, 4);
  });

  it("leaves the open segment out, and says so on both sides", async () => {
    const { ledger, dir } = await archived();
    await ledger.append(PERMIT);
    const store = folderStore(tempFolder());
    assert.equal((await archiveLedger(dir, store)).unarchived, 1);
    assert.match((await restoreLedger(store, tempFolder())).warnings.join(), /never archived/);
  });

  it("takes neither another ledger nor a damaged one", async () => {
    const { archive, store } = await archived();
    const before = allBytes(archive);
    const other = await filledLedger();
    await assert.rejects(archiveLedger(other, store), { code: "ARCHIVE_CONFLICT" });
    assert.deepEqual(allBytes(archive), before);
    const onFile = () => editLines(segmentFiles(other)[1]!, (lines) => lines.reverse());
    await assert.rejects(archiveLedger(other, folderStore(tempFolder()), { onFile }), {
      code: "LOG_DAMAGED",
    });
  });
});
