import { isTestChain } from "../chain/network";
import { overallStatus } from "../core/check";
import type { Proof } from "../core/proof";
import { checkConflict } from "./conflict";
import { checkExtension } from "./consistency";
import { checkPooled } from "./pooled";
import { checkRecord } from "./record";
import type { Sources } from "./sources";
import { combine, type Findings, type Verdict } from "./verdict";

/** Verifies a proof of any kind against `sources`. It runs in a browser too. */
export async function checkProof(proof: Proof, sources: Sources): Promise<Verdict> {
  const { claim = "", ...findings } = combine(await findingsOf(proof, sources));
  const testChain = restsOnTestChain(sources, findings);
  return { kind: proof.kind, status: overallStatus(findings.checks), claim, testChain, ...findings };
}

export function restsOnTestChain({ chain }: Sources, { bitcoin }: Findings): boolean {
  return (chain !== undefined && isTestChain(chain.network)) || bitcoin?.testChain === true;
}

function findingsOf(proof: Proof, sources: Sources): Promise<Findings> {
  switch (proof.kind) {
    case "record":
      return checkRecord(proof, sources);
    case "consistency":
      return checkExtension(proof, sources);
    case "pooled":
      return checkPooled(proof, sources);
    case "conflict":
      return checkConflict(proof, sources);
  }
}
