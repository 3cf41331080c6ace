import type { Network } from "../chain/network";
import { overallStatus, type Check } from "../core/check";
import { InputError } from "../core/errors";
import type { Proof } from "../core/proof";
import { hashChunks } from "../io/read-file";
import type { DocumentBytes } from "../ots/document";
import { checkProof } from "./check-proof";
import { openSources } from "./open-sources";
import { parseProof } from "./proof-schema";
import type { Verdict } from "./verdict";

export interface VerifyOptions {
  /** The chains to trust. Without it, whatever needs a chain ends as unchecked. */
  network?: Network;
  /** The file whose SHA-256 a pooled proof must be of. */
  document?: DocumentBytes;
}

/**
 * Verifies a proof of a record, of two roots, of a pooled root or of a conflict. A false proof gives the
 * status `invalid`; only a value that is no proof at all throws, with `InputError`.
 *
 * @example
 * const { status, checks } = await verifyProof(parseJson(text), { network: await readNetwork("network.json") });
 */
export async function verifyProof(
  value: unknown,
  { network, document }: VerifyOptions = {},
): Promise<Verdict> {
  const proof = parseProof(value);
  const first = document === undefined ? [] : [await checkDocument(proof, document)];
  const verdict = await checkProof(proof, await openSources(network));
  const checks = [...first, ...verdict.checks];
  return { ...verdict, status: overallStatus(checks), checks };
}

async function checkDocument(proof: Proof, document: DocumentBytes): Promise<Check> {
  if (proof.kind !== "pooled") {
    throw new InputError(
      "BAD_USAGE",
      `a document goes only with a proof from tml stamp, and this is a ${proof.kind} proof`,
    );
  }
  const name = "document";
  const digest = await hashChunks(document instanceof Uint8Array ? [document] : document);
  if (digest === proof.root) return { name, status: "verified", reason: `its SHA-256 is ${digest}` };
  return { name, status: "invalid", reason: `its SHA-256 is ${digest}, but the proof is for ${proof.root}` };
}
