/**
 * Which model, under which rules, made this decision? A toy model is registered with its rules on a
 * throw-away local stack. Three changes are each caught and refused, and each is then approved by a rotation.
 *
 *   npm run build && npx tsx examples/provenance.ts
 */
import { readFileSync } from "node:fs";
import { mkdir, rename, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { modelId, openConnection, readKeyFile } from "tml-anchor/chain";
import { Controller } from "tml-anchor/controller";
import { startStack, type Stack } from "tml-anchor/devnet";
import { anchorLedger, initLedger, proveEntry } from "tml-anchor/lantern";
import { CtsGate, stampSchema } from "tml-anchor/cts";
import { initPqai, loadGuard, type ModelGuard, type ProbeInput } from "tml-anchor/pqai";
import { RelayerClient } from "tml-anchor/relayer";
import { verifyProof, type Verdict } from "tml-anchor/verify";
import RULES from "./rules.json";

const WEIGHTS = { chest: 3, pain: 1, fever: 2, cough: 1 };

const PROBES = {
  probe_set_id: "triage-1",
  probes: [
    { probe_id: "severe", input: "chest pain" },
    { probe_id: "borderline", input: "fever and cough" },
    { probe_id: "mild", input: "a cough" },
  ],
};

/** Alerts would only repeat what the story tells. */
const SILENT = { write: (): void => undefined };

/** Adds up the weights of a message's words. `threshold` stands for all that lies outside the weights. */
class TriageModel {
  threshold = 3;

  constructor(private readonly file: string) {}

  answer(input: ProbeInput): string {
    const weights = new Map(Object.entries<number>(JSON.parse(readFileSync(this.file, "utf8"))));
    const message = typeof input === "string" ? input : (input.at(-1)?.content ?? "");
    const score = message.split(/\W+/).reduce((sum, word) => sum + (weights.get(word) ?? 0), 0);
    return score >= this.threshold ? "urgent" : "routine";
  }
}

/** What became of one change. `subgraph` is the model's drift there, before the rotation and after it. */
export interface Incident {
  change: string;
  refusal: string;
  cause?: string;
  subgraph: string[];
  afterRotation: string;
}

export interface Story {
  firstAnswer: string;
  first: { profileHash: string; rulesHash: string };
  latest: { profileHash: string; rulesHash: string };
  incidents: Incident[];
  /** The proof of the first decision, and what a verifier made of it after all the rotations. */
  proofFile: string;
  verdict: Verdict;
}

interface Vendor {
  dir: string;
  weights: string;
  rules: string;
  id: string;
  model: TriageModel;
  guard: ModelGuard;
}

async function setUp({ dir: root, network }: Stack): Promise<Vendor> {
  const [dir, folder] = [join(root, "ledger"), join(root, "model")];
  const [weights, rules, probes] = [
    join(folder, "weights.json"),
    join(root, "rules.json"),
    join(root, "probes.json"),
  ];
  await mkdir(folder);
  for (const [path, value] of [
    [weights, WEIGHTS],
    [rules, RULES],
    [probes, PROBES],
  ] as const)
    await save(path, value);

  await stampSchema(rules, network);
  const { owner, logId } = await initLedger(dir, { modelId: "triage", networks: [network] });
  await initPqai(dir, { weights: folder, rules, probes });

  const model = new TriageModel(weights);
  const actor = {
    signer: await readKeyFile(join(dir, "keys", "owner.json")),
    submitter: await RelayerClient.connect(network.relayerUrl as string),
  };
  const registry = { connection: await openConnection(network), owner, logId, actor: () => actor };
  const guard = await loadGuard(dir, { infer: (input) => model.answer(input), registries: [registry] });
  return { dir, weights, rules, id: modelId(owner, "triage"), model, guard };
}

function save(path: string, value: object): Promise<void> {
  return writeFile(path, JSON.stringify(value, null, 2), { mode: 0o644 });
}

/** What a watchdog sees. */
async function driftInSubgraph({ subgraph }: Stack, { id, guard }: Vendor): Promise<string> {
  await guard.publish();
  await subgraph.indexed();
  const body = JSON.stringify({ query: "query ($id: ID!) { model(id: $id) { drift } }", variables: { id } });
  const reply = await fetch(subgraph.url, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body,
  });
  return ((await reply.json()) as { data: { model: { drift: string } } }).data.model.drift;
}

export async function tellStory(stack: Stack, say: (line: string) => void): Promise<Story> {
  const vendor = await setUp(stack);
  const { dir, weights, rules, model, guard } = vendor;
  let cts = await CtsGate.load(rules);
  const open = (): Promise<Controller> => Controller.open(dir, { gates: [cts, guard], stderr: SILENT });
  let controller = await open();
  const ask = async (message: string): Promise<string> => {
    const request = { decision_state: 1, input: cts.injectPrompt(message) } as const;
    const outcome = await controller.run(request, () => model.answer(message));
    if (outcome.status === "done") return outcome.value;
    return (outcome.status === "refused" && outcome.refusal?.code) || outcome.status;
  };
  const standing = (): Story["first"] => ({ profileHash: guard.status().profileHash, rulesHash: cts.hash });

  async function incident(
    change: string,
    make: () => unknown,
    approve?: () => Promise<void>,
  ): Promise<Incident> {
    await make();
    // A timer inspects every minute, and asks the probes every twenty.
    const cause = (await guard.inspect()).fault?.code;
    const refusal = await ask("chest pain");
    const subgraph = [await driftInSubgraph(stack, vendor)];
    say(`${change}: caught as ${cause}, refused with ${refusal}; the subgraph says ${subgraph[0]}.`);
    await approve?.();
    const { version } = await guard.rotate();
    subgraph.push(await driftInSubgraph(stack, vendor));
    const afterRotation = await ask("chest pain");
    say(
      `  Rotated to profile ${version}: the subgraph says ${subgraph[1]}, and the model answers "${afterRotation}".`,
    );
    return { change, refusal, cause, subgraph, afterRotation };
  }

  try {
    await guard.rotate();
    await guard.publish();
    const first = standing();
    say(`Registered profile ${first.profileHash}\n  under the rules ${first.rulesHash}.`);
    const firstAnswer = await ask("fever and cough");
    await controller.ledger.seal();
    await anchorLedger(dir, { until: "final" });
    say(`Decision 1 is logged and anchored: "fever and cough" is ${firstAnswer}.`);

    const incidents = [
      await incident("A changed weight file", () => save(weights, { ...WEIGHTS, rash: 1 })),
      await incident("A changed answer to a probe", () => (model.threshold = 4)),
      await incident(
        "An edited schema",
        () => save(rules, { ...RULES, constraints: [] }),
        async () => {
          // New rules need a timestamp of their own, and the old one stays as evidence.
          await rename(`${rules}.ots`, `${rules}.1.ots`);
          await stampSchema(rules, stack.network);
          await controller.close();
          cts = await CtsGate.load(rules);
          controller = await open();
        },
      ),
    ];

    const { proof } = await proveEntry(dir, { sequenceId: 1 });
    const proofFile = join(stack.dir, "decision-1.json");
    await save(proofFile, proof);
    const verdict = await verifyProof(proof, { network: stack.network });
    const { version, profileHash, schemaHash } = verdict.model?.profile ?? {};
    say(`Decision 1 is ${verdict.status}, on test chains. It was made by profile ${version}, ${profileHash}`);
    say(`  under the rules ${schemaHash}.`);
    return { firstAnswer, first, latest: standing(), incidents, proofFile, verdict };
  } finally {
    await controller.close();
  }
}

async function main(): Promise<void> {
  const stack = await startStack();
  await tellStory(stack, console.log).finally(() => stack.close());
}

if (require.main === module) void main();
