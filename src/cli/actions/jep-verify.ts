import { z } from "zod";
import { isTestChain } from "../../chain/network";
import { openConnection, readNetwork } from "../../chain/network-file";
import { addressSchema } from "../../chain/values";
import { overallStatus, type Check } from "../../core/check";
import { InputError } from "../../core/errors";
import type { RecordProof } from "../../core/proof";
import { conform } from "../../core/schema";
import { readJson, readText } from "../../io/read-file";
import type { KeySet } from "../../protocols/jep/keys/did";
import { readReceiptSigner } from "../../protocols/jep/keys/key-file";
import { endorseChain } from "../../protocols/jep/platform";
import { disclose, type Receipt } from "../../protocols/jep/receipt/receipt";
import { loadChain } from "../../protocols/jep/replay";
import { verifyChain, type ChainVerdict } from "../../protocols/jep/verify";
import { checkLines, exitWith, inline, report, table } from "../output";
import { chainOptions, modeOptions, type ChainFlags, type ModeFlags } from "./jep-options";

interface AnchorFlags {
  proofs?: string;
  network?: string;
  owner?: string[];
}

export async function verify(path: string, flags: ChainFlags & ModeFlags & AnchorFlags): Promise<void> {
  const options = { ...(await chainOptions(flags)), ...(await modeOptions(flags)) };
  const { receipts, steps: _, ...verdict } = await verifyChain(await readText(path), options);
  const { checks, testChain } = await checkOnChain(receipts, flags, options.keys);
  const status = overallStatus([{ status: verdict.result === "VALID" ? "verified" : "invalid" }, ...checks]);
  const result = status === "invalid" && verdict.result === "VALID" ? "INVALID" : verdict.result;
  const heading =
    status === "pending" || status === "unchecked"
      ? `${status.toUpperCase()}: the chain itself is valid`
      : result;
  report(
    flags,
    { status, ...verdict, result, receipts: receipts.length, checks, testChain },
    `${heading}${testChain ? " (on a test chain, which is no evidence)" : ""}`,
    ...factLines({ ...verdict, receipts }),
    ...checkLines(checks),
  );
  exitWith(status);
}

export async function trace(path: string, flags: ChainFlags): Promise<void> {
  const { receipts, ...verdict } = await verifyChain(await readText(path), await chainOptions(flags));
  const actors = [...new Set(verdict.steps.map(({ who }) => who))];
  const nameOf = (id: string): string => (actors.includes(id) ? `[${actors.indexOf(id) + 1}]` : id);
  const rows = verdict.steps.map(({ when, depth, type, who, summary }) => {
    const indent = type === "accept" ? `${"   ".repeat(depth - 1)}└─ ` : "   ".repeat(depth);
    const time = new Date(when * 1_000).toISOString().replace(/\.\d+Z$/, "Z");
    return [time, `${indent}${nameOf(who)} ${summary.split(" ").map(nameOf).join(" ")}`];
  });
  const legend = table(actors.map((id) => [nameOf(id), id]));
  report(
    flags,
    verdict,
    ...legend,
    "",
    ...table(rows),
    "",
    verdict.result,
    ...factLines({ ...verdict, receipts }),
  );
  exitWith(verdict.result === "VALID" ? "verified" : "invalid");
}

export async function show(path: string, flags: ChainFlags & { tier: string }): Promise<void> {
  const { receipts } = await loadChain(await readText(path), await chainOptions(flags));
  report(
    { json: true },
    receipts.map((receipt) => disclose(receipt, Number(flags.tier) as 1 | 2 | 3)),
  );
}

export async function endorse(path: string, flags: ChainFlags & { key: string }): Promise<void> {
  const options = { ...(await chainOptions(flags)), signer: await readReceiptSigner(flags.key) };
  const endorsement = await endorseChain(await readText(path), options);
  report(flags, { endorsement }, endorsement);
}

function factLines({
  error,
  receipts,
  state,
  responsible,
  depth,
  warnings,
}: Omit<ChainVerdict, "steps">): string[] {
  const facts = [
    ["Good receipts:", receipts.length],
    ["State:", state],
    ...(responsible ? [["Responsible:", `${responsible}, at level ${depth}`]] : []),
  ];
  return [
    ...(error ? [inline(`${error.code}: ${error.message}`)] : []),
    ...table(facts),
    ...warnings.map((warning) => `Warning: ${inline(warning)}`),
  ];
}

async function checkOnChain(
  receipts: Receipt[],
  flags: AnchorFlags,
  keys?: KeySet,
): Promise<{ checks: Check[]; testChain: boolean }> {
  if (flags.proofs === undefined && flags.network === undefined) {
    if (flags.owner) throw new InputError("BAD_USAGE", "--owner goes with --network");
    return { checks: [], testChain: false };
  }
  // Loaded only here, so that an offline verification starts quickly.
  const { checkAnchors } = await import("../../protocols/jep/anchors.js");
  const { verifyProof } = await import("../../verify/verify-proof.js");
  const network = flags.network === undefined ? undefined : await readNetwork(flags.network);
  const checks = await checkAnchors(receipts, {
    proofs: flags.proofs === undefined ? [] : await readProofs(flags.proofs),
    verifyProof: (proof) => verifyProof(proof, { network }),
    connection: network && (await openConnection(network)),
    owners: conform(z.array(addressSchema), flags.owner ?? [], "--owner"),
    keys,
  });
  return { checks, testChain: network !== undefined && isTestChain(network) };
}

async function readProofs(path: string): Promise<RecordProof[]> {
  const { parseProof, PROOF_LIMITS } = await import("../../verify/proof-schema.js");
  return [await readJson(path, PROOF_LIMITS)]
    .flat()
    .map((value, index) => parseProof(value, `${path}, proof ${index + 1}`))
    .filter((proof) => proof.kind === "record");
}
