import { readNetwork } from "../../chain/network-file";
import { overallStatus, type Check } from "../../core/check";
import { InputError } from "../../core/errors";
import type { Proof } from "../../core/proof";
import { hashFile, readJson, sourceName } from "../../io/read-file";
import { parseProof, PROOF_LIMITS } from "../../verify/proof-schema";
import { verifyProof } from "../../verify/verify-proof";
import { exitWith, report, type OutputOptions } from "../output";
import { verdictLines } from "./verdict-lines";

export interface VerifyFlags extends OutputOptions {
  network?: string;
  document?: string;
}

export async function verify(file: string, flags: VerifyFlags): Promise<void> {
  const proof = parseProof(await readJson(file, PROOF_LIMITS), sourceName(file));
  const network = flags.network === undefined ? undefined : await readNetwork(flags.network);
  const document = flags.document === undefined ? [] : [await checkDocument(proof, flags.document)];
  const verdict = await verifyProof(proof, { network });
  verdict.checks.unshift(...document);
  verdict.status = overallStatus(verdict.checks);
  report(flags, verdict, ...verdictLines(verdict));
  exitWith(verdict.status);
}

async function checkDocument(proof: Proof, path: string): Promise<Check> {
  if (proof.kind !== "pooled")
    throw new InputError("BAD_USAGE", "--document goes only with a proof from tml stamp");
  const digest = await hashFile(path);
  const status = digest === proof.root ? "verified" : "invalid";
  return { name: "document", status, reason: `${sourceName(path)} has the SHA-256 ${digest}` };
}
