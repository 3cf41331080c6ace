import assert from "node:assert/strict";
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { closeLog, openLog } from "../../src/chain/anchor";
import { logId } from "../../src/chain/ids";
import { KEY_ROTATION, signRotation } from "../../src/chain/rotation";
import { randomSigner } from "../../src/chain/signer";
import { auditLog } from "../../src/verify";
import { startChain, type TestChain } from "../support/chain";
import { tempFolder } from "../support/folder";
import { needsVectors } from "../support/needs";
import { sampleRecord } from "../support/records";
import { HandLog, statuses } from "./hand-log";

function twoBatches(last = sampleRecord(4, -1)) {
  const log = new HandLog();
  const first = log.batch(sampleRecord(1), sampleRecord(2, 0));
  return { log, first, second: log.batch({ ...sampleRecord(3, 0), seed_id: "seed" }, last) };
}

describe("auditing a log by itself", () => {
  it("recomputes the worked ledger", async function () {
    const dir = tempFolder();
    mkdirSync(join(dir, "log"));
    copyFileSync(needsVectors(this, "ledger/log.jsonl"), join(dir, "log/log.jsonl"));
    const { batches } = JSON.parse(readFileSync(needsVectors(this, "ledger/expected.json"), "utf8"));
    const { status, size, root, records, pauses } = await auditLog(dir);
    assert.deepEqual([status, size, root, records, pauses], ["verified", 9, batches[1].root, 6, 1]);
  });

  it("counts seed pauses apart, and reports gaps and an unfinished last line", async () => {
    const audit = await auditLog(twoBatches(sampleRecord(9, -1)).log.save((text) => `${text}{"dec`));
    assert.deepEqual(
      [audit.status, audit.size, audit.pauses, audit.seedPauses, audit.refusals],
      ["verified", 6, 2, 1, 1],
    );
    assert.deepEqual(audit.gaps, [{ from: 4, to: 8 }]);
    assert.match(audit.warnings.join("\n"), /unfinished line of 5 bytes[^]*4 to 8/);
  });

  const damages: [string, (text: string) => string | Buffer, RegExp][] = [
    [
      "an edited record",
      (text) => text.replace("test-model", "best-model"),
      /line 6: the seal's previous_root/,
    ],
    ["a removed record", (text) => text.slice(text.indexOf("\n") + 1), /line 2: the seal's records/],
    ["changed line endings", (text) => text.replaceAll("\n", "\r\n"), /line 1: .*RFC 8785/],
    ["a byte-order mark", (text) => `\ufeff${text}`, /line 1: .*U\+FEFF/],
    [
      "bytes that are not UTF-8",
      (text) => Buffer.from(text.replace("test", "tést"), "latin1"),
      /line 1: .*utf-8/,
    ],
    ["an endless line", (text) => `${text}${"x".repeat(2 ** 21)}\n`, /line 7: longer than/],
  ];
  for (const [name, edit, reason] of damages) {
    it(`names the place of ${name}`, async () => {
      const { status, checks } = await auditLog(twoBatches().log.save(edit));
      assert.equal(status, "invalid");
      assert.match(checks[0]!.reason, reason);
    });
  }

  it("takes a cut line for damage if a file follows it", async () => {
    const dir = twoBatches().log.save((text) => text.slice(0, -1));
    writeFileSync(join(dir, "log/2.jsonl"), "");
    assert.match((await auditLog(dir)).checks[0]!.reason, /1\.jsonl, line 6: the line is cut short/);
  });

  it("holds the log to a head known from elsewhere", async () => {
    const heads = [{ ...twoBatches().second, source: "signed" }];
    assert.equal((await auditLog(twoBatches().log.save(), { heads })).status, "verified");
    assert.equal((await auditLog(twoBatches(sampleRecord(4)).log.save(), { heads })).status, "invalid");
  });

  it("checks the signatures of a key rotation", async () => {
    const [oldKey, newKey, timestamp] = [randomSigner(), randomSigner(), "2026-01-02T00:00:00.000Z"];
    const keys = { old_key: oldKey.address, new_key: newKey.address };
    const statement = {
      log_id: logId(oldKey.address, "a"),
      ...keys,
      reason: "retired",
      rotated_at: timestamp,
    } as const;
    for (const [signer, expected] of [
      [oldKey, "verified"],
      [randomSigner(), "invalid"],
    ] as const) {
      const log = new HandLog();
      log.batch({ kind: KEY_ROTATION, timestamp, body: await signRotation(statement, newKey, signer) });
      assert.equal((await auditLog(log.save())).status, expected);
    }
  });
});

describe("auditing a log against its anchors", () => {
  let chain: TestChain;
  const audit = (dir: string, id: `0x${string}`) => auditLog(dir, { network: chain.network, logIds: [id] });

  before(async () => (chain = await startChain()));
  after(() => chain.close());

  it("is pending until all is anchored, and invalid for a rewritten or shortened log", async () => {
    const [{ log, first, second }, opened] = [twoBatches(), await chain.openLog()];
    assert.equal((await audit(log.save(), opened.id)).status, "pending");
    await chain.anchor(opened, first);
    const partly = await audit(log.save(), opened.id);
    assert.deepEqual(
      [partly.status, statuses(partly)],
      ["pending", { log: "verified", evm: "verified", coverage: "pending" }],
    );
    assert.match(partly.checks[2]!.reason, /last 3 of 6 entries wait for an anchor/);
    await chain.anchor(opened, second, 3, log.consistency(3, 6));
    assert.equal((await audit(log.save(), opened.id)).status, "verified");
    const rewritten = await audit(twoBatches(sampleRecord(4)).log.save(), opened.id);
    assert.deepEqual(statuses(rewritten), { log: "verified", evm: "invalid" });
    const shortened = log.save((text) => `${text.split("\n").slice(0, 3).join("\n")}\n`);
    assert.match(
      (await audit(shortened, opened.id)).checks[1]!.reason,
      /anchors 6 entries, but the ledger has only 3/,
    );
  });

  it("verifies only as far as the anchors are final", async () => {
    const [{ log, first, second }, opened] = [twoBatches(), await chain.openLog()];
    const options = { network: { ...chain.network, finality: { depth: 1 } }, logIds: [opened.id] };
    await chain.anchor(opened, first);
    assert.deepEqual(statuses(await auditLog(log.save(), options)), { log: "verified", evm: "pending" });
    await chain.anchor(opened, second, 3, log.consistency(3, 6));
    const { status, checks } = await auditLog(log.save(), options);
    assert.equal(status, "pending");
    assert.match(
      checks.map(({ reason }) => reason).join("\n"),
      /first 3 entries\n.*last 3 of 6 entries are anchored, but not final/,
    );
  });

  it("says so if the chain has no such log", async () => {
    const { status, checks } = await audit(twoBatches().log.save(), logId(randomSigner().address, "none"));
    assert.equal(status, "unchecked");
    assert.match(checks[1]!.reason, /has no such log/);
  });

  it("finds a pause that an anchor leaves out, though the anchor is LIT", async () => {
    const [{ log, second }, opened] = [twoBatches(), await chain.openLog()];
    await chain.anchor(opened, { ...second, pauses: 1 });
    const { status, checks } = await audit(log.save(), opened.id);
    assert.equal(status, "invalid");
    assert.match(checks[1]!.reason, /with 1 pauses, but the ledger holds 2/);
  });

  it("follows a successor back to the closed log, and shows what its owner disputes", async () => {
    const [{ log, first, second }, thief, opened] = [
      twoBatches(),
      twoBatches(sampleRecord(4)),
      await chain.openLog(),
    ];
    await chain.anchor(opened, first);
    await chain.anchor(opened, thief.second, 3, thief.log.consistency(3, 6));
    await chain.send(opened.owner, closeLog(opened.id, 3));
    await chain.send(
      opened.owner,
      openLog({ name: "next", signer: opened.signer.address, predecessor: opened.id }),
    );
    const successor = { ...opened, id: logId(opened.owner.address, "next") };
    await chain.anchor(successor, second);
    const { status, warnings } = await audit(log.save(), successor.id);
    assert.equal(status, "verified");
    assert.match(warnings.join("\n"), /stands by 3 entries\n1 anchors .* disputes/);
  });
});
