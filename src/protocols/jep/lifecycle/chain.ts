import type { Receipt } from "../receipt/receipt";

/** JEP Table 4. `VERIFIED` is a result, and no state of a chain. */
export type ChainState =
  | "INITIATED"
  | "ACTIVE"
  | "DELEGATING"
  | "DELEGATED"
  | "TERMINATED_ARCHIVED"
  | "TERMINATED_ERASED"
  | "DISPUTED_FROZEN"
  | "RESOLVED_CONTINUE"
  | "RESOLVED_INVALID";

/** Who settles disputes, and how many of them must sign (JEP §4.5.5). */
export interface Governance {
  governors: string[];
  threshold: number;
}

/** One delegation, offered or accepted. Times are in seconds. */
export interface Link {
  /** The hash of the receipt that offered it. */
  offer: string;
  mandator: string;
  /** Absent while an offer names nobody. */
  delegatee?: string;
  /** The delegation under which the mandator acts. */
  parent?: Link;
  depth: number;
  acceptBy?: number;
  validUntil?: number;
  withdrawn: boolean;
}

/** What a receipt did. `link` is the delegation that it concerns, if there is one. */
export interface Transition {
  type:
    | "judge"
    | "refuse"
    | "propose"
    | "accept"
    | "cancel"
    | "withdraw"
    | "terminate"
    | "verify"
    | "dispute"
    | "resolve"
    | "rotate";
  receipt: Receipt;
  link?: Link;
  /** That delegation as it was then, before any later rotation of keys. */
  linkThen?: Link;
}

/** What the receipts so far add up to. */
export interface Chain {
  receipts: Receipt[];
  transitions: Transition[];
  /** The hashes on which the next change may be based: the last change, and the Verify receipts since. */
  heads: string[];
  /** Whose judgment it is. */
  originator?: string;
  /** The accepted delegations, oldest first. */
  links: Link[];
  offer?: Link;
  /** Offers with no deadline that were passed over. Each may have been accepted elsewhere, so it counts as a level. */
  unanswered: number;
  governance?: Governance;
  /** Keys that have handed over to a successor. */
  retired: Set<string>;
  /** A state that stands above the delegations. */
  mark?: Exclude<ChainState, "INITIATED" | "ACTIVE" | "DELEGATING" | "DELEGATED">;
}

export function emptyChain(governance?: Governance): Chain {
  return {
    receipts: [],
    transitions: [],
    heads: [],
    links: [],
    unanswered: 0,
    governance,
    retired: new Set(),
  };
}

/** The offer that can still be accepted at `when`. Past its deadline, it has rolled back by itself (§4.1.2). */
export function openOffer({ offer }: Chain, when: number): Link | undefined {
  return offer && when <= (offer.acceptBy ?? Infinity) ? offer : undefined;
}

export function stateOf(chain: Chain, when: number): ChainState {
  if (chain.originator === undefined) return "INITIATED";
  return (
    chain.mark ?? (openOffer(chain, when) ? "DELEGATING" : chain.links.length > 0 ? "DELEGATED" : "ACTIVE")
  );
}

/** Who answers for the judgment. Withdrawing a delegatee's authority does not relieve it. */
export function responsibleOf({ links, originator }: Chain): string | undefined {
  return links.at(-1)?.delegatee ?? originator;
}

/** A delegation, and all those above it. */
export function lineOf(link: Link | undefined): Link[] {
  return link ? [link, ...lineOf(link.parent)] : [];
}

export function isLive(link: Link, when: number): boolean {
  return lineOf(link).every(({ withdrawn, validUntil = Infinity }) => !withdrawn && when <= validUntil);
}

/** Whether `who` is in the authorization chain, with or without authority. */
export function isParty({ originator, links }: Chain, who: string): boolean {
  return who === originator || links.some(({ delegatee }) => delegatee === who);
}
