/** Decisions as a vendor runs them: with gates, and with the slow lane anchoring to a local stack meanwhile. */
import assert from "node:assert/strict";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import RULES from "../../examples/rules.json";
import { KeyClient, openConnection, readNetwork, type Network } from "../../src/chain";
import { Controller, ruleEvaluator, type Gate } from "../../src/controller";
import { initLedger, ledgerStatus, startSlowLane, type Notice } from "../../src/lantern";
import { CtsGate, stampSchema } from "../../src/protocols/cts";
import { JepGate, keySigner } from "../../src/protocols/jep";
import { KtpGate, OracleKey, TrustOracle } from "../../src/protocols/ktp";
import { initPqai, loadGuard } from "../../src/protocols/pqai";
import { startTml } from "../../test/support/cli";
import { tempFolder } from "../../test/support/folder";
import { timeDecisions, type LatencyFigures } from "./latency";

/** CTS and PQAI only add a field. KTP and JEP each sign an entry of their own. */
const SETS = {
  none: [],
  ctsPqai: ["cts", "pqai"],
  ktp: ["ktp"],
  jep: ["jep"],
  all: ["cts", "pqai", "ktp", "jep"],
} as const;

export type GateSet = keyof typeof SETS;
export type GateFigures = Partial<Record<GateSet, LatencyFigures>>;

interface Vendor {
  dir: string;
  network: Network;
  owner: `0x${string}`;
}

/** A gate, and what it needs once its controller is open. */
type Maker = (vendor: Vendor) => Promise<{ gate: Gate; start?: () => Promise<unknown> }>;

const AGENT = "agent:triage";
const DIMENSIONS = ["m", "p", "h", "t", "i", "o"] as const;

const MAKERS: Record<(typeof SETS.all)[number], Maker> = {
  async cts({ network }) {
    const rules = await fileOf(JSON.stringify(RULES));
    await stampSchema(rules, network);
    return { gate: await CtsGate.load(rules) };
  },

  async pqai({ dir }) {
    await initPqai(dir, { weights: await fileOf("weights") });
    const gate = await loadGuard(dir, { infer: () => "routine" });
    return { gate, start: () => gate.rotate() };
  },

  async ktp({ network, owner }) {
    const feeds = DIMENSIONS.map((id) => ({ id, dimension: id, maxAgeMs: 3_600_000 }));
    const oracle = new TrustOracle({
      issuer: "oracle:ward",
      key: OracleKey.generate(),
      weights: "healthcare",
      feeds,
    });
    const stress = (level: number): void =>
      oracle.push(Object.fromEntries(DIMENSIONS.map((id) => [id, level])));
    async function start(): Promise<void> {
      await oracle.register({ agent: AGENT, generation: 5 });
      // Trust is earned only under stress.
      stress(0.95);
      for (const source of ["a", "b", "c"])
        await oracle.attest({ agent: AGENT, source, action: "admin.infra", successes: 100_000 });
      stress(0.1);
    }
    const registry = { keys: new KeyClient(await openConnection(network)), owner };
    const classify = (): { agent: string; action: string } => ({ agent: AGENT, action: "read.public" });
    return { gate: new KtpGate({ oracle, registry, classify }), start };
  },

  jep: async () => ({ gate: new JepGate({ signer: keySigner() }) }),
};

async function fileOf(text: string): Promise<string> {
  const path = join(tempFolder(), "file.json");
  await writeFile(path, text, { mode: 0o644 });
  return path;
}

export async function measureGates(size: { sets: GateSet[]; decisions: number }): Promise<GateFigures> {
  const dir = tempFolder();
  const stack = startTml(["dev", "--dir", dir]);
  try {
    await stack.printed(/is ready/);
    const network = await readNetwork(join(dir, "network.json"));
    const figures: GateFigures = {};
    for (const set of size.sets) figures[set] = await measure(network, set, size.decisions);
    return figures;
  } finally {
    await stack.stop();
  }
}

async function measure(network: Network, set: GateSet, decisions: number): Promise<LatencyFigures> {
  const dir = tempFolder();
  const { owner } = await initLedger(dir, { modelId: "triage", networks: [network] });
  const made = [];
  for (const name of SETS[set]) made.push(await MAKERS[name]({ dir, network, owner }));
  const controller = await Controller.open(dir, {
    evaluator: ruleEvaluator(),
    gates: made.map(({ gate }) => gate),
    // KTP flags its new agent. Any alert that matters comes with a refusal, which fails the run.
    stderr: { write: () => undefined },
  });
  const { ledger } = controller;
  const onNotice = ({ level, message }: Notice): unknown => level === "error" && console.error(message);
  const lane = startSlowLane(dir, { writer: ledger, onNotice });

  /** Shows that the slow lane is at work, before the run and after it. */
  async function anchorAll(): Promise<void> {
    await ledger.seal();
    const { size } = ledger.reader;
    for (
      const deadline = Date.now() + 120_000;
      (await ledgerStatus(dir)).anchoredSize < size;
      await sleep(100)
    ) {
      assert.ok(Date.now() < deadline, "the slow lane did not anchor the log");
    }
  }

  try {
    for (const { start } of made) await start?.();
    await ledger.appendEvent("bench.start", { set });
    await anchorAll();
    return await timeDecisions(controller, { decisions, gates: [...SETS[set]], finish: anchorAll });
  } finally {
    await lane.stop();
    await controller.close();
  }
}
