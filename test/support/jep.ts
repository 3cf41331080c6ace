import { createHash, randomUUID } from "node:crypto";
import canonicalize from "canonicalize";
import { digest, issueReceipt, verifyChain } from "../../src/protocols/jep";
import type { Act, IssueOptions, ReceiptSigner, VerifyOptions } from "../../src/protocols/jep";

export const JUDGE = { type: "judge", what: digest("a finding") } as const;
export const WHEN = 1_712_345_678;

/** A chain that grows by the product's own receipts, on a clock that the test moves. */
export class Case {
  lines: string[] = [];

  constructor(public now = WHEN * 1_000) {}

  async add(signer: ReceiptSigner, act: Act, options: Partial<IssueOptions> = {}) {
    const receipt = await issueReceipt(this.lines, act, { signer, now: this.now, ...options });
    this.lines.push(receipt.jws);
    return receipt;
  }

  async delegate(from: ReceiptSigner, to: ReceiptSigner, terms: { validUntil?: number } = {}) {
    await this.add(from, { type: "propose", to: to.id, ...terms });
    await this.add(to, { type: "accept" });
  }

  /** Appends a receipt made from the draft alone, which nothing checks. */
  async forge(signer: ReceiptSigner, verb: string, payload: object = {}, header: object = {}) {
    const last = this.lines.at(-1);
    const jws = await signer.sign(
      {
        typ: "JEP-Receipt",
        jep_v: "1.0",
        jep_aid: signer.id,
        jep_op: verb,
        jep_rid: randomUUID(),
        ...header,
      },
      Buffer.from(
        JSON.stringify(
          { when: WHEN, based_on: last ? hashOf(last) : null, what: JUDGE.what, ...payload },
          null,
          1,
        ),
      ),
    );
    this.lines.push(jws);
    return jws;
  }

  verify(options: VerifyOptions = {}) {
    return verifyChain(this.lines, { now: this.now, ...options });
  }

  /** The error's code, or the state of a valid chain. */
  async outcome(options?: VerifyOptions) {
    const { error, state } = await this.verify(options);
    return error?.code ?? state;
  }
}

export function decode(jws: string) {
  const [header, payload] = jws
    .split(".", 2)
    .map((part) => JSON.parse(Buffer.from(part, "base64url").toString()));
  return { header, payload };
}

/** `based_on`, computed with none of the product's code. */
export function hashOf(jws: string): string {
  return `sha256:${createHash("sha256")
    .update(canonicalize(decode(jws))!)
    .digest("hex")}`;
}
