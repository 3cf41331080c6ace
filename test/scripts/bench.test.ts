import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { checkDecisions, checkLedger, checkProof } from "../../scripts/bench/checks";
import { isolated } from "../../scripts/bench/isolate";
import type { Figures } from "../../scripts/bench/parts";
import { latencyOf } from "../../scripts/bench/statistics";
import { targetsOf } from "../../scripts/bench/targets";
import { recordOf } from "../../scripts/bench/workload";
import { Ledger } from "../../src/ledger";
import { tempFolder } from "../support/folder";

const MAIN = join(__dirname, "../../scripts/bench/main.ts");

async function smallLedger() {
  const ledger = await Ledger.create(tempFolder());
  await Promise.all([1, 2, 3].map((n) => ledger.append(recordOf(n))));
  const { dir, reader } = ledger;
  const claim = { root: reader.root(), records: 3 };
  const inclusion = reader.inclusion(1);
  await ledger.close();
  return { dir, claim, inclusion };
}

describe("the benchmark", () => {
  it("prints one JSON value with its headline figures", async function () {
    this.timeout(600_000);
    const args = ["--require", "tsx/cjs", MAIN, "--quick", "--json"];
    const report = JSON.parse((await promisify(execFile)(process.execPath, args)).stdout);
    assert.ok(Number.isFinite(report.overheadP50Ms));
    assert.ok(report.throughputVsMemoryBaseline > 0);
    assert.ok(report.gasDirect > 21_000 && report.gasDirect < report.gas.easTimestamp.gas);
    assert.ok(report.gasWitnessedPerLog > 21_000);
    assert.ok(report.gasPooledPerRoot > 210 && report.gasPooledPerRoot < report.gas.easMultiTimestamp.gas);
  });

  it("refuses a ledger with a lost record, another root or a changed line", async () => {
    const { dir, claim } = await smallLedger();
    await checkLedger(dir, claim);
    await assert.rejects(checkLedger(dir, { ...claim, records: 4 }), /lacks records/);
    const segment = join(dir, "log", "0000000000000000.jsonl");
    writeFileSync(segment, readFileSync(segment, "utf8").replace("triage", "triagE"));
    await assert.rejects(checkLedger(dir, claim), /another root/);
    writeFileSync(segment, "{}\n");
    await assert.rejects(checkLedger(dir, claim), /fails its audit/);
  });

  it("refuses a proof of another record", async () => {
    const { claim, inclusion } = await smallLedger();
    checkProof(recordOf(2), 1, inclusion, claim.root);
    assert.throws(() => checkProof(recordOf(3), 1, inclusion, claim.root), /does not lead/);
  });

  it("refuses decisions that skipped encryption or a gate", async () => {
    await assert.rejects(checkDecisions((await smallLedger()).dir, []), /not encrypted/);
    const ledger = await Ledger.create(tempFolder());
    await ledger.append({ decision_state: 1, input: "x", context: {}, cts: {} });
    await ledger.close();
    await checkDecisions(ledger.dir, ["cts"]);
    await assert.rejects(checkDecisions(ledger.dir, ["cts", "jep"]), /did not pass the gate jep/);
  });

  it("gives no figure for a part whose check fails", async () => {
    const { dir, claim } = await smallLedger();
    const { audit } = isolated<typeof import("../../scripts/bench/scale-steps")>("scale-steps");
    await assert.rejects(audit(dir, { ...claim, records: 4 }), /lacks records/);
  });

  it("takes percentiles by rank, and says which targets are missed", () => {
    const decision = latencyOf(Array.from({ length: 1_000 }, (_, n) => (1_000 - n) / 497.5));
    assert.deepEqual(decision, {
      samples: 1_000,
      p50: 1.005,
      p99: 1.99,
      p999: 2.008,
      max: 2.01,
      overBudget: 5,
    });
    const figures = {
      gates: { all: { decision } },
      throughput: { baselines: { tuned: { ratio: 1.9 } } },
    } as Figures;
    assert.deepEqual(
      targetsOf(figures).map(({ value, met }) => [value, met]),
      [
        [1.99, true],
        [2.008, false],
        [1.9, false],
      ],
    );
  });
});
