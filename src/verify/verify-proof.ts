import { checkProof } from "./check-proof";
import { openSources, type VerifyOptions } from "./open-sources";
import { parseProof } from "./proof-schema";
import type { Verdict } from "./verdict";

/**
 * Verifies a proof of a record, of two roots, of a pooled root or of a conflict. A false proof gives the
 * status `invalid`; only a value that is no proof at all throws, with `InputError`.
 *
 * @example
 * const { status, checks } = await verifyProof(parseJson(text), { network: await readNetwork("network.json") });
 */
export async function verifyProof(proof: unknown, options: VerifyOptions = {}): Promise<Verdict> {
  return checkProof(parseProof(proof), await openSources(options));
}
