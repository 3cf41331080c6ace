import { quote } from "../../../core/json-value";
import { reject } from "../errors";
import { signersOf, type Receipt } from "../receipt/receipt";
import { lineOf, openOffer, type Chain, type Link } from "./chain";

/** `mode` is the name that Appendix F.3 uses. */
export function modeOf({ payload }: Receipt): unknown {
  return payload.termination_mode ?? payload.mode ?? "ARCHIVED";
}

/** §4.1.3. */
export function terminate(chain: Chain, receipt: Receipt): void {
  const mode = modeOf(receipt);
  if (mode === "WITHDRAWN") return withdraw(chain, receipt);
  if (mode !== "ARCHIVED" && mode !== "ERASED" && mode !== "CANCELLED") {
    reject("INVALID_TERMINATION", `termination_mode: expected ARCHIVED or ERASED, found ${quote(mode)}`);
  }
  const offer = openOffer(chain, receipt.when);
  if (offer) return cancel(chain, offer, receipt);
  if (mode === "CANCELLED") reject("INVALID_TERMINATION", "there is no open offer to cancel");
  const { pkd } = receipt.payload;
  if (mode === "ERASED" && !pkd)
    reject("INVALID_TERMINATION", "an erasure needs a proof of key destruction (pkd)");

  // Were only the newest branch asked, a mandator could shed a delegatee by delegating anew to a puppet.
  const ends = chain.links.filter((link) => !chain.links.some(({ parent }) => parent === link));
  const needed =
    ends.length > 0 ? ends.flatMap((link) => [link.mandator, link.delegatee]) : [chain.originator];
  const signers = signersOf(receipt);
  const missing = new Set(needed.filter((party) => !signers.includes(party as string)));
  if (missing.size > 0)
    reject("INVALID_TERMINATION", `it lacks the signature of ${[...missing].join(" and ")}`);
  chain.mark = `TERMINATED_${mode}`;
  for (const link of ends.length > 0 ? ends : [undefined])
    chain.transitions.push({ type: "terminate", receipt, link });
}

function cancel(chain: Chain, link: Link, receipt: Receipt): void {
  const declines = receipt.who === link.delegatee && modeOf(receipt) === "CANCELLED";
  if (receipt.who !== link.mandator && !declines) {
    reject(
      "INVALID_TERMINATION",
      "an open offer can only be cancelled by its mandator, or declined by its delegatee",
    );
  }
  chain.offer = undefined;
  chain.transitions.push({ type: "cancel", receipt, link });
}

/** Ends authority at once and by one signature, so that a compromised delegatee can be stopped. */
function withdraw(chain: Chain, receipt: Receipt): void {
  const { who, when, payload } = receipt;
  const candidates = [...chain.links, openOffer(chain, when)];
  const link = candidates.find((each) => each !== undefined && each.offer === payload.parent_receipt);
  if (!link) reject("INVALID_TERMINATION", "parent_receipt is not the offer of a delegation in force");
  if (who !== link.delegatee && !lineOf(link).some(({ mandator }) => mandator === who)) {
    reject("INVALID_TERMINATION", `${who} is neither the delegatee nor a mandator above it`);
  }
  if (link.withdrawn) reject("INVALID_TERMINATION", "that authority is withdrawn already");
  link.withdrawn = true;
  chain.transitions.push({ type: "withdraw", receipt, link });
}
