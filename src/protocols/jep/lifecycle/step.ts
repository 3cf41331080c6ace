import { quote } from "../../../core/json-value";
import { reject, type Doubt } from "../errors";
import { checkExtensions } from "../receipt/extensions";
import { signersOf, type Receipt, type Verb } from "../receipt/receipt";
import type { Chain } from "./chain";
import { authorityOf, delegate, judge } from "./delegation";
import { resolve, verify } from "./dispute";
import { rotate } from "./rotation";
import { modeOf, terminate } from "./termination";

const RULES = { J: judge, REFUSE: judge, D: delegate, T: terminate, R: resolve, ROTATE_KEY: rotate };

/** Adds one receipt to a chain, by the rules of JEP §4.2.2. After it throws, the chain is of no further use. */
export function step(chain: Chain, receipt: Receipt, doubt: Doubt): void {
  const { verb, hash, strayConsents } = receipt;
  const earlier = chain.transitions.length;
  checkPlace(chain, receipt);
  const retired = signersOf(receipt).find((signer) => chain.retired.has(signer));
  if (retired) reject("INVALID_SIGNATURE", `the key ${retired} has handed over to a successor`);
  if (strayConsents > 0) {
    doubt("INVALID_SIGNATURE", `${strayConsents} of the signatures that it carries are not for these terms`);
  }
  checkExtensions(receipt.payload, doubt);

  if (verb === "V") {
    chain.heads = verify(chain, receipt, doubt) ? [hash] : [...chain.heads, hash];
  } else {
    checkRunning(chain, verb, verb === "T" && modeOf(receipt) === "WITHDRAWN");
    if (chain.mark === "RESOLVED_INVALID") authorityOf(chain, receipt);
    if (chain.mark !== "DISPUTED_FROZEN") chain.mark = undefined;
    RULES[verb](chain, receipt, doubt);
    chain.heads = [hash];
  }
  for (const made of chain.transitions.slice(earlier)) made.linkThen = made.link && { ...made.link };
  chain.receipts.push(receipt);
}

/** Refuses what the chain's state rules out. Authority can be withdrawn even from a frozen chain. */
export function checkRunning({ mark }: Chain, verb: Verb, withdraws = false): void {
  if (mark === "TERMINATED_ARCHIVED" || mark === "TERMINATED_ERASED") {
    const code =
      verb === "T" ? "INVALID_TERMINATION" : verb === "D" ? "UNAUTHORIZED_DELEGATION" : "BROKEN_CHAIN";
    reject(code, `the chain is ${mark}, and only Verify receipts may follow`);
  }
  if (mark === "DISPUTED_FROZEN" && verb !== "R" && !withdraws) {
    reject("DISPUTED", "the chain is frozen until its governors resolve the dispute");
  }
  if (mark === "RESOLVED_INVALID" && verb !== "J") {
    reject("RESOLUTION_REQUIRED", "the chain was invalidated; a Judge receipt must start it again");
  }
}

function checkPlace({ receipts, heads }: Chain, { id, verb, basedOn }: Receipt): void {
  if (receipts.some((earlier) => earlier.id === id))
    reject("REPLAYED_RECEIPT", `the nonce ${id} was used before`);
  if (receipts.length === 0) {
    if (basedOn !== null) reject("BROKEN_CHAIN", `its parent ${quote(basedOn)} does not come before it`);
    if (verb !== "J" && verb !== "REFUSE") reject("BROKEN_CHAIN", "a chain starts with a Judge receipt");
    return;
  }
  const parents = verb === "V" ? receipts.map(({ hash }) => hash) : heads;
  if (basedOn === null || !parents.includes(basedOn)) {
    reject("BROKEN_CHAIN", `based_on: expected ${heads.at(-1)}, found ${quote(basedOn)}`);
  }
}
