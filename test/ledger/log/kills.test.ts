import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { toHex } from "../../../src/core/bytes";
import { treeRoot } from "../../../src/core/tree";
import { Ledger, LedgerReader } from "../../../src/ledger";
import { tempFolder } from "../../support/folder";
import { referenceTree } from "../../support/ledgers";

const VICTIM = join(__dirname, "../../support/ledger-victim.cjs");

async function killWriters(kills: number, load: "steady" | "bursts") {
  const dir = tempFolder();
  await (await Ledger.create(dir)).close();
  const follower = await LedgerReader.open(dir);
  const acknowledged: string[][] = [];
  const seen: [number, string][] = [];
  const plans = fc.sample(fc.record({ lines: fc.integer({ min: 1, max: 8 }), delay: fc.nat(3) }), {
    seed: 5,
    numRuns: kills,
  });
  for (const [round, { lines, delay }] of plans.entries()) {
    const child = spawn(process.execPath, [VICTIM, dir, load], { stdio: ["ignore", "pipe", "inherit"] });
    const closed = once(child, "close");
    let output = "";
    const printed = new Promise((resolve) => {
      child.stdout.on(
        "data",
        (text) =>
          (output += text).split("\n").length > lines * (load === "bursts" ? 3 : 1) && resolve(undefined),
      );
    });
    try {
      await Promise.race([printed, closed]);
      if (round % 2 === 0) await follower.refresh();
      await sleep(delay);
    } finally {
      child.kill("SIGKILL");
    }
    assert.deepEqual(await closed, [null, "SIGKILL"]);
    seen.push([follower.size, follower.root()]);
    if (round % 3 === 0) await follower.refresh();
    acknowledged.push(
      ...output
        .split("\n")
        .slice(1, -1)
        .map((line) => line.split(" ")),
    );
    // A clean close now and then leaves a cache for later victims to outrun.
    if (round % 5 === 0) await (await Ledger.open(dir, { onWarning() {} })).close();
  }
  const reader = await LedgerReader.open(dir);
  assert.ok(acknowledged.length > 1.5 * kills);
  for (const [index, id, session_id] of acknowledged) {
    const found = reader.record(Number(id))!;
    assert.equal(found.index, Number(index));
    assert.deepEqual(await reader.context(found.record), { status: "readable", value: { session_id } });
  }
  const tree = referenceTree(dir);
  for (const [size, root] of seen) assert.equal(toHex(treeRoot(tree, size)), root);
}

describe("a writer that is killed", function () {
  this.timeout(600_000);

  it("loses no acknowledged record or key, and no root that a reader saw, over 200 kills", () =>
    killWriters(200, "steady"));

  it("loses none either while bursts are flushed in the background", () => killWriters(25, "bursts"));
});
