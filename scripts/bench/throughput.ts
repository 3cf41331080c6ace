/** Durable records a second, beside the usual libraries working in memory only. */
import assert from "node:assert/strict";
import { Controller, ruleEvaluator } from "../../src/controller";
import type { DecisionRecord } from "../../src/core/record";
import { Ledger } from "../../src/ledger";
import { tempFolder } from "../../test/support/folder";
import { BASELINES, checkBaselines, type Baseline } from "./baselines";
import { checkLedger } from "./checks";
import { median, rounded, timed } from "./statistics";
import { IN_FLIGHT, keepInFlight, recordOf, requestOf } from "./workload";

/** A baseline's rate, and the ledger's over it, taken round by round. */
export interface Comparison {
  perSecond: number;
  ratio: number;
  lowestRatio: number;
  highestRatio: number;
}

/** Rates are records a second. They and the ratios are medians of the rounds. */
export interface ThroughputFigures {
  records: number;
  rounds: number;
  baselines: Record<Baseline, Comparison>;
  /** The same complete records, validated and durable. */
  ledger: number;
  /** Requests that are evaluated, hashed, completed and encrypted first. No baseline does that. */
  controller: number;
}

export async function measureThroughput(size: {
  records: number;
  rounds: number;
}): Promise<ThroughputFigures> {
  const records = Array.from({ length: size.records }, (_, n) => recordOf(n + 1));
  checkBaselines(records.slice(0, 1_000));
  const rounds = await repeat(size.rounds, async () => ({
    plain: await inMemory(records, "plain"),
    tuned: await inMemory(records, "tuned"),
    usual: await inMemory(records, "usual"),
    ledger: await throughLedger(records),
  }));
  const compare = (name: Baseline): Comparison => {
    const ratios = rounds.map((round) => rounded(round.ledger / round[name]));
    return {
      perSecond: median(rounds.map((round) => round[name])),
      ratio: median(ratios),
      lowestRatio: Math.min(...ratios),
      highestRatio: Math.max(...ratios),
    };
  };
  return {
    ...size,
    baselines: { usual: compare("usual"), tuned: compare("tuned"), plain: compare("plain") },
    ledger: median(rounds.map(({ ledger }) => ledger)),
    controller: median(await repeat(size.rounds, () => throughController(size.records / 8))),
  };
}

/** One more round comes first, and only warms the compiler up. */
async function repeat<T>(rounds: number, round: () => Promise<T>): Promise<T[]> {
  const results = [];
  while (results.length <= rounds) results.push(await round());
  return results.slice(1);
}

/** One tree for each batch, which is dropped at once. */
async function inMemory(records: DecisionRecord[], baseline: Baseline): Promise<number> {
  let leaves = 0;
  collectGarbage();
  const [, ms] = await timed(() => {
    for (let from = 0; from < records.length; from += IN_FLIGHT) {
      leaves += BASELINES[baseline](records.slice(from, from + IN_FLIGHT)).getLeafCount();
    }
  });
  assert.equal(leaves, records.length, "the baseline's trees lack records");
  return rate(records.length, ms);
}

async function throughLedger(records: DecisionRecord[]): Promise<number> {
  const ledger = await Ledger.create(tempFolder());
  return timeAndCheck(ledger, records.length, (n) => ledger.append(records[n] as DecisionRecord));
}

async function throughController(count: number): Promise<number> {
  const requests = Array.from({ length: count }, (_, n) => requestOf(n));
  const dir = tempFolder();
  await (await Ledger.create(dir)).close();
  const controller = await Controller.open(dir, { evaluator: ruleEvaluator() });
  return timeAndCheck(controller, count, (n) => controller.decide(requests[n] ?? {}));
}

async function timeAndCheck(
  writer: Ledger | Controller,
  records: number,
  work: (n: number) => Promise<unknown>,
): Promise<number> {
  const { dir, reader } = writer instanceof Ledger ? writer : writer.ledger;
  collectGarbage();
  const [, ms] = await timed(() => keepInFlight(records, work));
  const root = reader.root();
  await writer.close();
  await checkLedger(dir, { root, records });
  return rate(records, ms);
}

/** So that no side pays for what the one before it left. */
function collectGarbage(): void {
  globalThis.gc?.();
}

function rate(count: number, ms: number): number {
  return Math.round((1_000 * count) / ms);
}
