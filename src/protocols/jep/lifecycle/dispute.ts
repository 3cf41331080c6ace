import { z } from "zod";
import { quote, type JsonObject } from "../../../core/json-value";
import { conform } from "../../../core/schema";
import { reject, type Doubt } from "../errors";
import { actorId } from "../keys/did";
import { signersOf, type Receipt } from "../receipt/receipt";
import { isParty, type Chain, type Governance } from "./chain";

const governanceSchema = z
  .object({ governors: z.array(z.string().transform(actorId)).min(1).max(16), threshold: z.int().min(1) })
  .refine(({ governors }) => new Set(governors).size === governors.length, "a governor is named twice")
  .refine(({ governors, threshold }) => threshold <= governors.length, "the threshold exceeds the governors");

export function parseGovernance(value: unknown): Governance {
  return conform(governanceSchema, value, "governance");
}

export function governanceOf({ governance }: JsonObject, doubt: Doubt): Governance | undefined {
  if (governance === undefined) return undefined;
  const { data, error } = governanceSchema.safeParse(governance);
  if (error) doubt("BAD_EXTENSION", `governance: ${error.issues[0]?.message}`);
  return data;
}

/** §4.1.4 and §4.5.4. Gives whether the receipt froze the chain, which is the only change that it can make. */
export function verify(chain: Chain, receipt: Receipt, doubt: Doubt): boolean {
  const { who, payload } = receipt;
  const running = chain.mark === undefined || chain.mark === "RESOLVED_CONTINUE";
  const disputes = running && payload.verification_result === "DISPUTED";
  const freezes = disputes && (isParty(chain, who) || chain.governance?.governors.includes(who) === true);
  if (disputes && !freezes) {
    doubt(
      "UNAUTHORIZED_DELEGATION",
      `${who} disputes the chain, but only a party or a governor can freeze it`,
    );
  }
  if (freezes) chain.mark = "DISPUTED_FROZEN";
  chain.transitions.push(
    freezes ? { type: "dispute", receipt, link: chain.links.at(-1) } : { type: "verify", receipt },
  );
  return freezes;
}

/** §4.5.5. */
export function resolve(chain: Chain, receipt: Receipt): void {
  const { resolution_type: type, disputed_receipt: disputed } = receipt.payload;
  if (chain.mark !== "DISPUTED_FROZEN") reject("BROKEN_CHAIN", "there is no dispute to resolve");
  if (type !== "RESOLVED_CONTINUE" && type !== "RESOLVED_INVALID") {
    reject(
      "RESOLUTION_REQUIRED",
      `resolution_type: expected RESOLVED_CONTINUE or RESOLVED_INVALID, found ${quote(type)}`,
    );
  }
  if (!chain.receipts.some(({ id, hash }) => id === disputed || hash === disputed)) {
    reject("BROKEN_CHAIN", `disputed_receipt: ${quote(disputed)} is not in this chain`);
  }
  if (!chain.governance)
    reject("RESOLUTION_REQUIRED", "the chain names no governors, and none were given (--governor)");
  const { governors, threshold } = chain.governance;
  const votes = signersOf(receipt).filter((signer) => governors.includes(signer)).length;
  if (votes < threshold)
    reject("RESOLUTION_REQUIRED", `it takes ${threshold} governors, and ${votes} signed`);
  chain.mark = type;
  chain.transitions.push({ type: "resolve", receipt, link: chain.links.at(-1) });
  if (type === "RESOLVED_CONTINUE") return;
  // The last known good state is the one before the newest delegation.
  chain.links.pop();
  chain.offer = undefined;
}
