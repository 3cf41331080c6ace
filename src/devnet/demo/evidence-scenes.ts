import { fromHex } from "../../core/bytes";
import { isRecord } from "../../core/entry";
import { InputError } from "../../core/errors";
import type { RecordProof } from "../../core/proof";
import type { DecisionRecord } from "../../core/record";
import { readChunks, sourceName } from "../../io/read-file";
import { anchorLedger } from "../../lantern/anchor";
import { proveEntry } from "../../lantern/prove";
import { importRecords } from "../../ledger/input/import";
import { LedgerReader } from "../../ledger/reader";
import { RelayerClient } from "../../relayer/client/relayer-client";
import { verifyProof } from "../../verify/verify-proof";
import { falsify, sendToContract, signNextBatch } from "./cheating";
import { insist, refusalOf, short, type DemoStep, type Story } from "./story";
import { logExamples, withLedger } from "./vendors";

export type DecisionProof = RecordProof & { record: DecisionRecord };

export async function logDecisions({ vendors }: Story, file: string | undefined): Promise<DemoStep> {
  const [first, second, third] = vendors;
  if (file === undefined) await logExamples(first, 40, 13);
  else {
    const name = sourceName(file);
    const { appended } = await withLedger(first, (ledger) =>
      importRecords(ledger, readChunks(file), { name }),
    );
    if (appended === 0) throw new InputError("NO_RECORDS", `${name}: holds no decision record`);
  }
  await logExamples(second, 25);
  await logExamples(third, 30, 30);
  const lines: string[] = [];
  for (const { model, dir } of vendors) {
    const { records, pauses } = await LedgerReader.open(dir);
    lines.push(`${model}: ${records} decisions, ${pauses} of them paused for review`);
  }
  return { title: "Three vendors log their decisions, each on disk before it takes effect", lines };
}

export async function anchorLogs({ vendors, signal }: Story): Promise<DemoStep> {
  const lines = await Promise.all(
    vendors.map(async ({ model, dir }) => {
      const { anchoredSize } = await anchorLedger(dir, { until: "final", signal });
      const root = (await LedgerReader.open(dir)).root(anchoredSize);
      return `${model}: ${anchoredSize} entries under root ${short(root)}, final on both chains`;
    }),
  );
  return {
    title: "The relayer anchors their Merkle roots. It pays the gas, and sees only roots and counts",
    lines,
  };
}

/** The first vendor's first pause, or else its first decision. */
export async function proveDecision({ vendors: [{ dir }] }: Story): Promise<DecisionProof> {
  const reader = await LedgerReader.open(dir);
  let index = 0;
  for (const { entry } of reader.entries()) {
    if (isRecord(entry) && (entry.decision_state === 0 || reader.pauses === 0)) break;
    index++;
  }
  return (await proveEntry(dir, { index })).proof as DecisionProof;
}

export async function verifyDecision({ stack }: Story, proof: DecisionProof): Promise<DemoStep> {
  const { status, claim, checks } = await verifyProof(proof, stack);
  insist(status === "verified", "the record to be verified", checks);
  return {
    title: "Anyone verifies a decision, from its proof and the chains alone",
    lines: [`VERIFIED: ${claim}`],
    checks,
  };
}

export async function editDecision({ stack }: Story, proof: DecisionProof): Promise<DemoStep> {
  const { edited, change } = falsify(proof.record);
  const { status, checks } = await verifyProof({ ...proof, record: edited }, stack);
  insist(status === "invalid", "the edited record to be invalid", checks);
  return {
    title: `The vendor edits that record, changing ${change}`,
    lines: ["REFUSED: the edited record is invalid."],
    checks,
  };
}

export async function forkLog({ stack, vendors: [vendor] }: Story, proof: DecisionProof): Promise<DemoStep> {
  const fork = await signNextBatch(stack, vendor, falsify(proof.record).edited);
  const relayer = new RelayerClient(stack.relayer.url);
  const code = await refusalOf(
    relayer.submitCheckpoint(fork.checkpoint, () => fork.proof.map(fromHex), fork),
  );
  insist(code === "FORK", "the relayer to refuse the fork", code);
  const outcome = await sendToContract(stack, fork);
  insist(outcome === "bad-proof", "the contract to refuse the fork", outcome);
  return {
    title: "The vendor rebuilds its whole log around the edit, and signs the fork with its real key",
    lines: [
      `REFUSED by the relayer (${code}), so the vendor goes straight to the contract.`,
      `REFUSED by the contract (${outcome}): root ${short(fork.checkpoint.root)} does not extend the anchored one.`,
    ],
  };
}
