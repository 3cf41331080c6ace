/**
 * One patient, three AI agents and five standards, on a throw-away local stack. TML logs each decision, CTS names
 * its rules, PQAI its model, KTP says whether it may run now, and JEP who answers for it. The patient's data is
 * then erased, and a third party verifies everything from files and the chain alone.
 *
 *   npm run build && npx tsx examples/diagnosis.ts
 */
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { openConnection, readNetwork } from "tml-anchor/chain";
import type { DecisionRequest, Outcome } from "tml-anchor/controller";
import type { Check, RecordProof } from "tml-anchor/core";
import { startStack, type Stack } from "tml-anchor/devnet";
import { anchorLedger, proveEntry } from "tml-anchor/lantern";
import { checkAnchors, digestOf, mirrorChain, verifyChain, type ChainVerdict } from "tml-anchor/jep";
import { verifyProof, type Verdict } from "tml-anchor/verify";
import { diagnose, openClinic, save, type Agent, type Clinic } from "./clinic";

const PATIENT = "patient-7";
const SYMPTOMS = "chest pain and palpitations";

/** What a third party is given: the receipts, and a proof for each of them and for each decision. */
export interface Evidence {
  chainFile: string;
  proofsFile: string;
}

export interface Findings {
  chain: ChainVerdict;
  anchors: Check[];
  decisions: { proof: RecordProof; verdict: Verdict }[];
  /** Whether the last receipt's `pkd` is the hash of an anchored proof of key destruction. */
  erasureProved: boolean;
}

export interface Story extends Evidence {
  /** What became of each request, in order: the answer, `paused`, or the code of the refusal. */
  outcomes: string[];
  /** The state of the first finding, before the erasure and after it. */
  privacy: string[];
  /** The state of each delegation in the registry, at the end. */
  registry: string[];
  findings: Findings;
}

async function treat(
  clinic: Clinic,
  say: (line: string) => void,
): Promise<Pick<Story, "outcomes" | "privacy" | "registry"> & { receipts: string[] }> {
  const { controller, connection, agents, cts, jep } = clinic;
  const { screening, specialist, reporter } = agents;
  const { ledger } = controller;
  const outcomes: string[] = [];
  const tell = (event: string, outcome: Outcome<string>): Outcome<string> => {
    const refusal = outcome.status === "refused" ? outcome.refusal?.code : undefined;
    outcomes.push(outcome.status === "done" ? outcome.value : (refusal ?? outcome.status));
    say(`${event}: ${outcomes.at(-1)}`);
    return outcome;
  };
  const ask = (agent: Agent, chain?: string, doubts?: string[]): Promise<Outcome<string>> => {
    const request: DecisionRequest = {
      input: cts.injectPrompt(SYMPTOMS),
      session_id: PATIENT,
      agent: agent.id,
      action: "write.append",
      decision_state: doubts ? 0 : 1,
      context: { symptoms: SYMPTOMS, uncertainty_vectors: doubts ?? [], human_rights_flag: [] },
    };
    return controller.run(request, () => diagnose(SYMPTOMS), { gateInputs: { jep: { chain } } });
  };

  const { record: first } = tell("Stage 1, screening", await ask(screening));
  const { chain } = first.jep as { chain: string };
  const handOver = async (from: Agent, to: Agent): Promise<void> => {
    await jep.registrar.issue({ type: "propose", to: to.id }, { signer: from, chain });
    await jep.registrar.issue({ type: "accept" }, { signer: to, chain });
  };

  tell("Stage 2, the specialist, before any delegation", await ask(specialist, chain));
  await handOver(screening, specialist);
  const pause = tell("Stage 2, once delegated, with a doubt", await ask(specialist, chain, ["A noisy ECG"]));
  const { sequence_id: paused } = pause.record;
  await controller.resolve(paused, {
    decision_state: 1,
    reviewer: "duty-doctor",
    reason: "A second ECG agrees",
  });
  const resumed = await controller.resume(paused, () => diagnose(SYMPTOMS));
  tell("Stage 2, after a doctor's review", resumed);

  await handOver(specialist, reporter);
  clinic.setStress(0.8);
  tell("Stage 3, the report, while the ward is overrun", await ask(reporter, chain));
  clinic.setStress(0.1);
  tell("Stage 3, when it is calm again", await ask(reporter, chain));

  const before = await ledger.reader.context(first);
  await jep.registrar.erase(chain, {
    signer: reporter,
    cosigners: [specialist],
    owner: { session: PATIENT },
  });
  const after = await ledger.reader.context(first);
  say(`The patient asks to be forgotten. The symptoms were ${before.status}, and are now ${after.status}.`);

  const receipts = jep.registrar.receipts(chain);
  const actors = Object.values(agents).map(({ actor }) => actor);
  const registry = (await mirrorChain(receipts, { connection, actors })).delegations.map(
    ({ state }) => state,
  );
  say(`In the registry, the two delegations are ${registry.join(" and ")}.`);
  return { outcomes, privacy: [before.status, after.status], registry, receipts };
}

async function publish(
  { controller: { ledger } }: Clinic,
  receipts: string[],
  folder: string,
): Promise<Evidence> {
  await ledger.seal();
  await anchorLedger(ledger.dir, { until: "final" });
  const proofs: RecordProof[] = [];
  for (const { entry, index } of ledger.reader.entries()) {
    const wanted =
      entry.kind === undefined || entry.kind === "jep.receipt" || entry.kind === "tml.key_destroyed";
    if (wanted) proofs.push((await proveEntry(ledger.dir, { index })).proof);
  }
  const evidence = { chainFile: join(folder, "diagnosis.jws"), proofsFile: join(folder, "proofs.json") };
  await writeFile(evidence.chainFile, `${receipts.join("\n")}\n`);
  await save(evidence.proofsFile, proofs);
  return evidence;
}

/** The third party. It has two files and its own network file, and never sees the ledger or a key. */
export async function investigate(
  { chainFile, proofsFile }: Evidence,
  networkFile: string,
): Promise<Findings> {
  const network = await readNetwork(networkFile);
  const proofs = JSON.parse(await readFile(proofsFile, "utf8")) as RecordProof[];
  const verify = (proof: RecordProof): Promise<Verdict> => verifyProof(proof, { network });
  const chain = await verifyChain(await readFile(chainFile, "utf8"));
  const connection = await openConnection(network);
  const anchors = await checkAnchors(chain.receipts, { proofs, verifyProof: verify, connection });
  const decisions: Findings["decisions"] = [];
  for (const proof of proofs) {
    if (proof.record.kind === undefined) decisions.push({ proof, verdict: await verify(proof) });
  }
  const destruction = proofs.find(({ record }) => digestOf(record) === chain.receipts.at(-1)?.payload.pkd);
  const erasureProved =
    destruction?.record.kind === "tml.key_destroyed" && (await verify(destruction)).status === "verified";
  return { chain, anchors, decisions, erasureProved };
}

export async function tellStory(stack: Stack, say: (line: string) => void): Promise<Story> {
  const clinic = await openClinic(stack);
  try {
    const { receipts, ...treatment } = await treat(clinic, say);
    const evidence = await publish(clinic, receipts, stack.dir);
    const findings = await investigate(evidence, stack.networkFile);
    const { chain, anchors, decisions, erasureProved } = findings;
    const tally = (all: { status: string }[]): string =>
      `${all.filter(({ status }) => status === "verified").length} of ${all.length}`;
    say(
      `A third party finds, on test chains, that the ${receipts.length} receipts are ${chain.result} and ${chain.state}.`,
    );
    say(
      `  Verified: ${tally(decisions.map(({ verdict }) => verdict))} records, and ${tally(anchors)} checks of anchors and keys.`,
    );
    say(
      `  The erasure is ${erasureProved ? "" : "not "}proved. Responsible at the end: ${chain.responsible}.`,
    );
    return { ...treatment, ...evidence, findings };
  } finally {
    await clinic.controller.close();
  }
}

async function main(): Promise<void> {
  const stack = await startStack();
  await tellStory(stack, console.log).finally(() => stack.close());
}

if (require.main === module) void main();
