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

interface Size {
  /** In each round. */
  records: number;
  rounds: number;
}

export async function measureThroughput(size: Size): Promise<ThroughputFigures> {
  checkBaselines(Array.from({ length: 1_000 }, (_, n) => recordOf(n + 1)));
  const ledger = await Ledger.create(tempFolder());
  const rounds = await repeat(ledger, size, async (first) => {
    const records = Array.from({ length: size.records }, (_, n) => recordOf(first + n + 1));
    return {
      plain: await inMemory(records, "plain"),
      tuned: await inMemory(records, "tuned"),
      usual: await inMemory(records, "usual"),
      ledger: await inFlight(records, (record) => ledger.append(record)),
    };
  });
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
    ledger: median(rounds.map((round) => round.ledger)),
    controller: median(await throughController({ ...size, records: size.records / 8 })),
  };
}

/**
 * Runs the rounds on one writer, as a service has, and then closes and audits it. One more round comes first, and
 * only warms the compiler up: V8 would drop that work along with a writer that was closed.
 */
async function repeat<T>(
  writer: Ledger | Controller,
  size: Size,
  round: (first: number) => Promise<T>,
): Promise<T[]> {
  const { dir, reader } = writer instanceof Ledger ? writer : writer.ledger;
  const results = [];
  while (results.length <= size.rounds) results.push(await round(results.length * size.records));
  const root = reader.root();
  await writer.close();
  await checkLedger(dir, { root, records: results.length * size.records });
  return results.slice(1);
}

/** Each baseline's latest tree, so that V8 keeps its compiled code between rounds too. */
const latest: Partial<Record<Baseline, unknown>> = {};

/** One tree for each batch, which is dropped when the next is made. */
async function inMemory(records: DecisionRecord[], baseline: Baseline): Promise<number> {
  let leaves = 0;
  collectGarbage();
  const [, ms] = await timed(() => {
    for (let from = 0; from < records.length; from += IN_FLIGHT) {
      const tree = (latest[baseline] = BASELINES[baseline](records.slice(from, from + IN_FLIGHT)));
      leaves += tree.getLeafCount();
    }
  });
  assert.equal(leaves, records.length, "the baseline's trees lack records");
  return rate(records.length, ms);
}

async function throughController(size: Size): Promise<number[]> {
  const dir = tempFolder();
  await (await Ledger.create(dir)).close();
  const controller = await Controller.open(dir, { evaluator: ruleEvaluator() });
  return repeat(controller, size, (first) => {
    const requests = Array.from({ length: size.records }, (_, n) => requestOf(first + n));
    return inFlight(requests, (request) => controller.decide(request));
  });
}

async function inFlight<T>(items: T[], work: (item: T) => Promise<unknown>): Promise<number> {
  collectGarbage();
  const [, ms] = await timed(() => keepInFlight(items.length, (n) => work(items[n] as T)));
  return rate(items.length, ms);
}

/** So that no side pays for what the one before it left. */
function collectGarbage(): void {
  globalThis.gc?.();
}

function rate(count: number, ms: number): number {
  return Math.round((1_000 * count) / ms);
}
