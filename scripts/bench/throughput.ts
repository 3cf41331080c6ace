/** Durable records a second, beside the usual libraries working in memory only. */
import assert from "node:assert/strict";
import { hash } from "node:crypto";
import canonicalize from "canonicalize";
import { MerkleTree } from "merkletreejs";
import { Controller, ruleEvaluator } from "../../src/controller";
import { toHex } from "../../src/core/bytes";
import { entryLeaf } from "../../src/core/entry";
import type { DecisionRecord } from "../../src/core/record";
import { MemoryTree } from "../../src/core/tree";
import { Ledger } from "../../src/ledger";
import { tempFolder } from "../../test/support/folder";
import { checkLedger } from "./checks";
import { median, rounded, timed } from "./statistics";
import { IN_FLIGHT, keepInFlight, recordOf, requestOf } from "./workload";

/** Rates are records a second, and medians of the rounds. */
export interface ThroughputFigures {
  records: number;
  rounds: number;
  /** `canonicalize` and `merkletreejs`, computing the ledger's leaves and nodes. */
  memoryBaseline: number;
  /** The same libraries, with a record's bare hash as its leaf. */
  plainBaseline: number;
  /** The same complete records, validated and durable. */
  ledger: number;
  /** Requests that are evaluated, hashed, completed and encrypted first. The baseline does none of that. */
  controller: number;
  /** `ledger` over `memoryBaseline`, taken round by round. */
  ratio: { median: number; lowest: number; highest: number };
}

const NODE_PREFIX = Buffer.of(0x01);

// Faster than `createHash`, and the libraries need a Buffer.
const sha256 = (data: string | Buffer): Buffer => hash("sha256", data, "buffer");

export async function measureThroughput(size: {
  records: number;
  rounds: number;
}): Promise<ThroughputFigures> {
  const records = Array.from({ length: size.records }, (_, n) => recordOf(n + 1));
  checkBaseline(records.slice(0, 1_000));
  const rounds = [];
  for (let round = 0; round <= size.rounds; round++) {
    const [plain, baseline] = [await inMemory(records, plainTree), await inMemory(records, tmlTree)];
    rounds.push({ plain, baseline, ledger: await throughLedger(records) });
  }
  const decided = [];
  for (let round = 0; round <= size.rounds; round++) decided.push(await throughController(size.records / 4));

  // The first round of each only warms the compiler up.
  const warm = rounds.slice(1);
  const ratios = warm.map(({ baseline, ledger }) => rounded(ledger / baseline));
  return {
    ...size,
    memoryBaseline: median(warm.map(({ baseline }) => baseline)),
    plainBaseline: median(warm.map(({ plain }) => plain)),
    ledger: median(warm.map(({ ledger }) => ledger)),
    controller: median(decided.slice(1)),
    ratio: { median: median(ratios), lowest: Math.min(...ratios), highest: Math.max(...ratios) },
  };
}

/** The ledger's own leaves (TML §7.1) and nodes (RFC 6962), so the same root. */
function tmlTree(batch: DecisionRecord[]): MerkleTree {
  const leaves = batch.map((record) => {
    const prefixedLeaf = Buffer.allocUnsafe(43);
    prefixedLeaf.set([0x00, 0x01, 0x00]);
    prefixedLeaf.writeBigUInt64BE(BigInt(Date.parse(record.timestamp)), 3);
    sha256(canonicalize(record) as string).copy(prefixedLeaf, 11);
    return sha256(prefixedLeaf);
  });
  return new MerkleTree(leaves, (pair: Buffer) => sha256(Buffer.concat([NODE_PREFIX, pair])));
}

/** The least that these libraries can do: two hashes a record in place of three, and no TML root. */
function plainTree(batch: DecisionRecord[]): MerkleTree {
  return new MerkleTree(
    batch.map((record) => sha256(canonicalize(record) as string)),
    sha256,
  );
}

/** One tree for each batch, which is dropped at once. Nothing is validated or stored. */
async function inMemory(records: DecisionRecord[], treeOf: typeof tmlTree): Promise<number> {
  let leaves = 0;
  const [, ms] = await timed(() => {
    for (let from = 0; from < records.length; from += IN_FLIGHT) {
      leaves += treeOf(records.slice(from, from + IN_FLIGHT)).getLeafCount();
    }
  });
  assert.equal(leaves, records.length, "the baseline's trees lack records");
  return rate(records.length, ms);
}

function checkBaseline(batch: DecisionRecord[]): void {
  const ours = new MemoryTree(batch.map((record) => entryLeaf(record)));
  assert.equal(toHex(tmlTree(batch).getRoot()), toHex(ours.root()), "the baseline computes another root");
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
  const [, ms] = await timed(() => keepInFlight(records, work));
  const root = reader.root();
  await writer.close();
  await checkLedger(dir, { root, records });
  return rate(records, ms);
}

function rate(count: number, ms: number): number {
  return Math.round((1_000 * count) / ms);
}
