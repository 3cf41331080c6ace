import { randomUUID } from "node:crypto";
import { canonicalJson } from "../../core/canonical";
import { InputError } from "../../core/errors";
import { draftOf, type Act } from "./act";
import { reject } from "./errors";
import { isOwnSigner, type ReceiptSigner } from "./keys/signer";
import { openOffer, type Chain } from "./lifecycle/chain";
import { step } from "./lifecycle/step";
import { CONSENT_FIELDS, signConsent } from "./receipt/consent";
import { encryptPayload } from "./receipt/encryption";
import { openOwnJws } from "./receipt/jws";
import { readReceipt, RECEIPT_TYPE, receiptOf, type Receipt } from "./receipt/receipt";
import { loadChain, MAX_RECEIPTS, type ChainOptions, type Receipts } from "./replay";

/** Room that is kept for ending a chain, so that nobody can escape a withdrawal by filling it. */
const RESERVE = 100;

/** Who signs a receipt, and how. */
export interface Signing {
  signer: ReceiptSigner;
  /** Others who sign its terms here. */
  cosigners?: readonly ReceiptSigner[];
  /** The signatures of others, made elsewhere by `consentTo`. */
  consents?: readonly string[];
  /** The X25519 `did:key` to which the payload is encrypted. */
  encryptTo?: string;
  /** The nonce. Default: a random UUID. */
  id?: string;
}

export interface IssueOptions extends Signing, ChainOptions {
  /** In milliseconds. Default: the present. */
  now?: number;
  timeAnchor?: string;
}

/**
 * Signs the next receipt of a chain. It refuses whatever a verifier would refuse or warn of.
 *
 * @example
 * const first = await issueReceipt([], { type: "judge", what: digest(finding) }, { signer });
 * const offer = await issueReceipt([first.jws], { type: "propose", to: specialist.id }, { signer });
 */
export async function issueReceipt(receipts: Receipts, act: Act, options: IssueOptions): Promise<Receipt> {
  const chain = await loadChain(receipts, options);
  const receipt = await signAct(chain, act, options);
  admit(chain, receipt);
  return receipt;
}

/** One party's signature for a termination, a resolution or a rotation that another will issue next. */
export async function consentTo(
  receipts: Receipts,
  act: Act,
  options: ChainOptions & { signer: ReceiptSigner },
): Promise<string> {
  const { verb, terms } = draftOf(act, await loadChain(receipts, options), options.signer.id, Date.now());
  return signConsent(verb, terms, options.signer);
}

/** Adds a new receipt, for which a doubt is a refusal. */
export function admit(chain: Chain, receipt: Receipt): void {
  const limit = receipt.verb === "T" || receipt.verb === "R" ? MAX_RECEIPTS : MAX_RECEIPTS - RESERVE;
  if (chain.receipts.length >= limit) {
    throw new InputError("CHAIN_TOO_LONG", `the chain is full at ${limit} receipts; start another`);
  }
  step(chain, receipt, reject);
}

export async function signAct(chain: Chain, act: Act, options: IssueOptions): Promise<Receipt> {
  const { signer, cosigners = [], consents = [], encryptTo, now = Date.now(), id = randomUUID() } = options;
  const when = Math.floor(now / 1_000);
  if (act.type === "terminate" && openOffer(chain, when) && !chain.mark?.startsWith("DISPUTED")) {
    // §4.1.3 would read it as a cancellation, which is not what was asked for.
    reject("INVALID_TERMINATION", "an offer is open; cancel it first");
  }
  const { verb, terms } = draftOf(act, chain, signer.id, now);
  const payload = { ...terms, when, time_anchor: options.timeAnchor };
  const others = [
    ...consents,
    ...(await Promise.all(cosigners.map((each) => signConsent(verb, terms, each)))),
  ];
  if (others.length > 0) {
    const field = CONSENT_FIELDS[verb];
    if (!field) throw new InputError("BAD_USAGE", `a ${act.type} receipt takes no second signature`);
    Object.assign(payload, { [field]: field.endsWith("s") || others.length > 1 ? others : others[0] });
  }
  const header = { typ: RECEIPT_TYPE, jep_v: "1.0", jep_aid: signer.id, jep_op: verb, jep_rid: id };
  const bytes = Buffer.from(canonicalJson(payload));
  const jws = await signer.sign(header, bytes);
  const clear = await (isOwnSigner(signer)
    ? receiptOf(jws, openOwnJws(jws, signer.id), options)
    : readReceipt(jws, options));
  if (encryptTo === undefined) return clear;
  // The issuer may be unable to decrypt, so the clear twin stands in. Both have the same hash.
  return {
    ...clear,
    encrypted: true,
    jws: await signer.sign(header, await encryptPayload(bytes, encryptTo)),
  };
}
