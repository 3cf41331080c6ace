import { canonicalJson } from "../../core/canonical";
import { RejectedError } from "../../core/errors";
import { actorId, type KeySet } from "./keys/did";
import type { ReceiptSigner } from "./keys/signer";
import { digest, readObject, verifyJws } from "./receipt/jws";
import { linesOf, loadChain, type ChainOptions, type Receipts } from "./replay";

const TYPE = "JEP-Endorsement";

/** A platform that the verifier trusts, and its signature over the chain (JEP §4.5.2). */
export interface Platform {
  id: string;
  endorsement: string;
}

/** Over the text, so that the platform's word can be checked even where the receipts cannot. */
function digestOfChain(receipts: Receipts): string {
  return digest(
    linesOf(receipts)
      .map(({ jws }) => `${jws}\n`)
      .join(""),
  );
}

/** A platform's signature that exactly these receipts are a valid chain. It checks them first. */
export async function endorseChain(
  receipts: Receipts,
  options: ChainOptions & { signer: ReceiptSigner },
): Promise<string> {
  await loadChain(receipts, options);
  const payload = canonicalJson({ endorses: digestOfChain(receipts) });
  return options.signer.sign({ typ: TYPE, jep_aid: options.signer.id }, Buffer.from(payload));
}

/** Why the platform does not vouch for these receipts, if it does not. */
export async function platformFault(
  receipts: Receipts,
  { id, endorsement }: Platform,
  keys?: KeySet,
): Promise<string | undefined> {
  try {
    const { who, payload } = await verifyJws(endorsement.trim(), TYPE, keys);
    if (who !== actorId(id)) return `the endorsement is by ${who}, not by the platform`;
    const same = readObject(payload, "endorsement").endorses === digestOfChain(receipts);
    return same ? undefined : "the platform endorsed other receipts than these";
  } catch (error) {
    if (error instanceof RejectedError) return `the endorsement: ${error.message}`;
    throw error;
  }
}
