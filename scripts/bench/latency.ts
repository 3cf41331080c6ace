/** One durable decision at a time, beside a bare write and flush of as many bytes. */
import assert from "node:assert/strict";
import { closeSync, fdatasyncSync, openSync, writeSync } from "node:fs";
import { join } from "node:path";
import { Controller, ruleEvaluator } from "../../src/controller";
import { canonicalJson } from "../../src/core/canonical";
import { Ledger } from "../../src/ledger";
import { tempFolder } from "../../test/support/folder";
import { checkDecisions, checkLedger } from "./checks";
import { latencyOf, rounded, type Latency } from "./statistics";
import { requestOf, stateOf } from "./workload";

export interface LatencyFigures {
  bare: Latency;
  decision: Latency;
  /** The median decision, less the median bare write. */
  overheadP50Ms: number;
  seals: number;
}

/** The two sides take turns this often, so that both meet the same disk. */
const TURN = 100;
const WARM_UP = 3_000;

export async function measureLatency({ decisions }: { decisions: number }): Promise<LatencyFigures> {
  const dir = tempFolder();
  await (await Ledger.create(dir)).close();
  return timeDecisions(await Controller.open(dir, { evaluator: ruleEvaluator() }), { decisions, gates: [] });
}

interface Run {
  decisions: number;
  /** The names of the gates that every record must have passed. */
  gates: string[];
  /** Runs after the last decision, while the controller is still open. */
  finish?: () => Promise<void>;
}

/** Times a controller's decisions, closes it, and checks its ledger. */
export async function timeDecisions(controller: Controller, run: Run): Promise<LatencyFigures> {
  const { dir, reader } = controller.ledger;
  const bareFile = openSync(join(tempFolder(), "bare.jsonl"), "a");
  const times = { bare: [] as number[], decision: [] as number[] };
  let root;
  try {
    while (times.decision.length < WARM_UP + run.decisions) {
      const lines: Buffer[] = [];
      while (lines.length < TURN) {
        const n = times.decision.length;
        const request = requestOf(n);
        const start = performance.now();
        const { record, refusal } = await controller.decide(request);
        times.decision.push(performance.now() - start);
        assert.equal(
          record.decision_state,
          stateOf(n),
          `decision ${n} went wrong: ${JSON.stringify(refusal)}`,
        );
        lines.push(Buffer.from(`${canonicalJson(record)}\n`));
      }
      if (times.decision.length <= WARM_UP) continue;
      for (const line of lines) times.bare.push(timeBareWrite(bareFile, line));
    }
    await run.finish?.();
    root = reader.root();
  } finally {
    closeSync(bareFile);
    await controller.close();
  }
  const { batches } = await checkLedger(dir, { root, records: times.decision.length });
  await checkDecisions(dir, run.gates);
  const [bare, decision] = [latencyOf(times.bare), latencyOf(times.decision.slice(WARM_UP))];
  return { bare, decision, overheadP50Ms: rounded(decision.p50 - bare.p50), seals: batches };
}

function timeBareWrite(file: number, line: Buffer): number {
  const start = performance.now();
  writeSync(file, line);
  fdatasyncSync(file);
  return performance.now() - start;
}
