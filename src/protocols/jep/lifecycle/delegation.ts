import { z } from "zod";
import { conform } from "../../../core/schema";
import { MALFORMED, reject, type Doubt } from "../errors";
import { actorId } from "../keys/did";
import { seconds, type Receipt } from "../receipt/receipt";
import { isLive, isParty, lineOf, openOffer, type Chain, type Link } from "./chain";
import { governanceOf } from "./dispute";

const MAX_LEVELS = 10;

const offerSchema = z.object({
  delegatee_id: z.string().nullish(),
  /** The name that Appendix F.2 uses. */
  to: z.string().nullish(),
  accept_by: seconds.optional(),
  valid_until: seconds.nullish(),
});

/** §4.1.1, and G.3.4 for a refusal. A later judgment builds on the earlier ones, as the stages of §1.1 do. */
export function judge(chain: Chain, receipt: Receipt, doubt: Doubt): void {
  const { who, payload, verb } = receipt;
  if (verb === "REFUSE" && payload.refusal === undefined)
    doubt("BAD_EXTENSION", "the refusal gives no reason");
  if (chain.originator === undefined) {
    chain.governance = governanceOf(payload, doubt) ?? chain.governance;
    chain.originator = who;
  } else if (!takeOffer(chain, receipt, doubt) && !isParty(chain, who)) {
    doubt("UNAUTHORIZED_DELEGATION", `${who} cites this chain, but nobody in it delegated to that actor`);
    // It answers for its own judgment, but cannot relieve the parties to a delegation of theirs.
    if (chain.links.length === 0 && !chain.offer) chain.originator = who;
  }
  const link = isParty(chain, who) ? authorityOf(chain, receipt) : undefined;
  chain.transitions.push({ type: verb === "REFUSE" ? "refuse" : "judge", receipt, link });
}

/** §4.1.2: an offer, its acceptance, or an acceptance and a further offer in one receipt. */
export function delegate(chain: Chain, receipt: Receipt, doubt: Doubt): void {
  const { who, when, payload, hash, cosigners } = receipt;
  const terms = conform(offerSchema, payload, "the payload", MALFORMED);
  const named = terms.delegatee_id ?? terms.to ?? undefined;
  const delegatee = named === undefined ? undefined : actorId(named);
  const answers = chain.offer?.delegatee === who && chain.offer.mandator !== who;
  if (takeOffer(chain, receipt, doubt) && answers && (delegatee ?? who) === who) return;

  const parent = authorityOf(chain, receipt);
  const pending = openOffer(chain, when);
  if (pending) {
    const complain = pending.acceptBy === undefined ? doubt : reject;
    complain(
      "UNAUTHORIZED_DELEGATION",
      "an earlier offer is still open: it must be accepted, cancelled or time out",
    );
    chain.unanswered++;
  }
  if (delegatee === undefined) doubt("UNAUTHORIZED_DELEGATION", "the offer names no delegatee");
  if (delegatee === who) doubt("UNAUTHORIZED_DELEGATION", "the offer is to the mandator itself");
  const depth = (parent?.depth ?? 0) + 1;
  if (depth + chain.unanswered > MAX_LEVELS) {
    reject("CHAIN_TOO_DEEP", `a chain has at most ${MAX_LEVELS} levels of delegation`);
  }
  const [acceptBy, validUntil] = [terms.accept_by, terms.valid_until ?? undefined];
  if (Math.min(acceptBy ?? when, validUntil ?? when) < when)
    doubt("EXPIRED_RECEIPT", "the offer ends before it starts");
  const link = {
    offer: hash,
    mandator: who,
    delegatee,
    parent,
    depth,
    acceptBy,
    validUntil,
    withdrawn: false,
  };
  chain.offer = link;
  chain.transitions.push({ type: "propose", receipt, link });
  if (delegatee !== undefined && cosigners.includes(delegatee)) accept(chain, link, receipt);
}

/** The delegatee's signature over a receipt that builds on the offer is its acceptance. */
function takeOffer(chain: Chain, receipt: Receipt, doubt: Doubt): boolean {
  const { who, when } = receipt;
  const { offer } = chain;
  if (!offer || (offer.delegatee ?? who) !== who) return false;
  if (!openOffer(chain, when)) {
    if (isParty(chain, who)) return false;
    reject("EXPIRED_RECEIPT", "the offer timed out before it was accepted");
  }
  if (!isLive(offer, when))
    reject("UNAUTHORIZED_DELEGATION", "the offer's authority was withdrawn, or has expired");
  if (offer.delegatee === undefined)
    doubt("UNAUTHORIZED_DELEGATION", `${who} takes up an offer that named nobody`);
  offer.delegatee = who;
  accept(chain, offer, receipt);
  return true;
}

function accept(chain: Chain, link: Link, receipt: Receipt): void {
  chain.links.push(link);
  chain.offer = undefined;
  chain.transitions.push({ type: "accept", receipt, link });
}

/** The delegation under which an actor may act, or nothing for the originator. Anyone else is refused. */
export function authorityOf(chain: Chain, { who, when }: Pick<Receipt, "who" | "when">): Link | undefined {
  const held = chain.links.filter(({ delegatee }) => delegatee === who);
  const live = held.findLast((link) => isLive(link, when));
  if (live || who === chain.originator) return live;
  if (held.length === 0) reject("UNAUTHORIZED_DELEGATION", `${who} is not in the authorization chain`);
  return lineOf(held.at(-1)).some(({ withdrawn }) => withdrawn)
    ? reject("UNAUTHORIZED_DELEGATION", `the authority of ${who} was withdrawn`)
    : reject("EXPIRED_RECEIPT", `the authority of ${who} has expired`);
}
