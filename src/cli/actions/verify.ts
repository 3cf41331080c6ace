import { readNetwork } from "../../chain/network-file";
import { readChunks, readJson, refuseSharedInput, sourceName } from "../../io/read-file";
import { parseProof, PROOF_LIMITS } from "../../verify/proof-schema";
import { verifyProof } from "../../verify/verify-proof";
import { exitWith, report, type OutputOptions } from "../output";
import { verdictLines } from "./verdict-lines";

export interface VerifyFlags extends OutputOptions {
  network?: string;
  document?: string;
}

export async function verify(file: string, flags: VerifyFlags): Promise<void> {
  refuseSharedInput(file, flags.network, flags.document);
  const proof = parseProof(await readJson(file, PROOF_LIMITS), sourceName(file));
  const network = flags.network === undefined ? undefined : await readNetwork(flags.network);
  const document = flags.document === undefined ? undefined : readChunks(flags.document);
  const verdict = await verifyProof(proof, { network, document });
  report(flags, verdict, ...verdictLines(verdict));
  exitWith(verdict.status);
}
