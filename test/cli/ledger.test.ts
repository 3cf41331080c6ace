import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { ProgressBar } from "../../src/cli/actions/progress";
import { Ledger } from "../../src/ledger";
import { startTml, tml } from "../support/cli";
import { tempFolder } from "../support/folder";
import { editLines, ledgersOfSuite, logLines, pauseDraft, PERMIT, segmentFiles } from "../support/ledgers";
import { sampleRecord } from "../support/records";
import { startS3 } from "../support/s3";

async function ledgerWith(...drafts) {
  const ledger = await Ledger.create(tempFolder());
  await Promise.all(drafts.map((draft) => ledger.append(draft)));
  await ledger.close();
  return ledger.dir;
}

describe("the ledger's commands", () => {
  const { create } = ledgersOfSuite();

  it("append, seal, show and erase", async () => {
    const dir = await ledgerWith();
    const run = (...args: string[]) => tml([...args, "--dir", dir, "--json"]);
    const file = join(tempFolder(), "in.json");
    writeFileSync(file, JSON.stringify([sampleRecord(1), sampleRecord(3), pauseDraft("ada")]));
    const appended = await run("append", file);
    assert.deepEqual([appended.code, appended.json().appended, appended.json().lastSequenceId], [0, 3, 4]);
    assert.match(appended.stderr, /warning: sequence_id jumps from 1 to 3/);
    assert.equal((await run("seal")).json().records, 3);
    assert.deepEqual((await run("seal")).json(), { sealed: false });
    assert.deepEqual((await run("show", "4")).json().context, pauseDraft("ada").context);
    assert.equal((await run("erase", "--session", "ada")).json().keyIds.length, 1);
    const shown = await run("show", "4");
    assert.deepEqual([shown.code, shown.json().context.status], [0, "erased"]);
    assert.equal((await run("show", "2")).code, 2);
  });

  it("exit with 2 for bad input or no ledger, and with 1 for damage", async () => {
    const dir = await ledgerWith(sampleRecord(1));
    const refused = await tml(["append", "-", "--dir", dir], { input: `${JSON.stringify(PERMIT)}\n{}` });
    assert.deepEqual([refused.code, logLines(dir).length], [2, 1]);
    assert.match(refused.stderr, /standard input, line 2: /);
    const nowhere = await tml(["append", "-", "--dir", tempFolder()]);
    assert.deepEqual([nowhere.code, /tml init/.test(nowhere.stderr)], [2, true]);
    editLines(segmentFiles(dir)[0]!, (lines) => (lines[0] = lines[0]!.replace("test", "best")));
    assert.equal((await tml(["seal", "--dir", dir])).code, 1);
  });

  it("say what to do while a program holds the ledger", async () => {
    const { dir } = await create({ holder: "chatbot" });
    const { code, stderr } = await tml(["erase", "--session", "s", "--dir", dir]);
    assert.equal(code, 3);
    assert.match(stderr, /chatbot \(process \d+.*stop it, or have that program call ledger.erase/);
  });

  it("seal and erase through a running tml serve", async () => {
    const dir = await ledgerWith(pauseDraft("ada"));
    const server = startTml(["serve", "--dir", dir, "--port", "0"]);
    try {
      await server.printed(/http:\/\/127/);
      assert.match((await tml(["erase", "--session", "ada", "--dir", dir])).stdout, /Destroyed 1 key/);
      assert.match((await tml(["seal", "--dir", dir])).stdout, /Sealed batch/);
    } finally {
      await server.stop();
    }
  });

  it("archive the whole log to S3, and restore it", async () => {
    const dir = await ledgerWith(PERMIT, pauseDraft("ada"));
    const s3 = await startS3();
    const { url, region, endpoint, credentials } = s3.options;
    const env = {
      AWS_ACCESS_KEY_ID: credentials.accessKeyId,
      AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
      AWS_SESSION_TOKEN: credentials.sessionToken,
    };
    const run = (...args: string[]) => tml([...args, "--region", region, "--endpoint", endpoint], { env });
    try {
      const archived = await run("archive", "--dir", dir, "--to", url, "--model-retires", "2200-01-31");
      assert.match(archived.stdout, /Locked until 2203-01-31/);
      const restored = tempFolder();
      assert.equal((await run("restore", "--dir", restored, "--from", url)).code, 0);
      assert.deepEqual([logLines(restored).length, logLines(restored)], [3, logLines(dir)]);
    } finally {
      s3.close();
    }
  });

  it("draw a bar on a terminal, and stay quiet elsewhere for a quick job", () => {
    for (const isTTY of [true, false]) {
      let drawn = "";
      const bar = new ProgressBar({ isTTY, write: (text) => Boolean((drawn += String(text))) }, 0);
      bar.update("logged", 0.5, 4_000);
      assert.equal(drawn, isTTY ? `\x1b[K[${"#".repeat(15)}${".".repeat(15)}] 50% logged\r` : "");
    }
  });
});
