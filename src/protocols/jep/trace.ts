import { quote } from "../../core/json-value";
import type { Chain, Transition } from "./lifecycle/chain";
import { modeOf } from "./lifecycle/termination";

/** One event in a chain of responsibility. A receipt that accepts an offer and acts on it gives two. */
export interface TraceStep {
  type: Transition["type"];
  /** The receipt's nonce. */
  id: string;
  who: string;
  /** In seconds since 1970. */
  when: number;
  /** The level of delegation at which it happened, from 0. */
  depth: number;
  summary: string;
}

export function traceOf({ transitions }: Chain): TraceStep[] {
  return transitions.map((transition) => {
    const { type, receipt, linkThen: link } = transition;
    const who = type === "accept" && receipt.hash === link?.offer ? (link.delegatee as string) : receipt.who;
    const byMandator = link?.mandator === who && type !== "accept";
    const depth = (link?.depth ?? 0) - (type === "propose" || byMandator ? 1 : 0);
    return { type, id: receipt.id, who, when: receipt.when, depth, summary: summaryOf(transition) };
  });
}

function summaryOf({ type, receipt, linkThen: link }: Transition): string {
  const { payload, what, cosigners } = receipt;
  const others = cosigners.length > 0 ? `, with ${cosigners.join(" and ")}` : "";
  const scope = payload.delegation_scope === undefined ? "" : ` for ${quote(payload.delegation_scope)}`;
  const summaries: Record<Transition["type"], string> = {
    judge: `judges ${what}`,
    refuse: `refuses ${what}`,
    propose: `offers responsibility to ${link?.delegatee ?? "an actor that it does not name"}${scope}`,
    accept: `accepts responsibility from ${link?.mandator}`,
    cancel: "calls off the offer",
    withdraw: `withdraws the authority of ${link?.delegatee}`,
    terminate: `ends the chain as ${quote(modeOf(receipt))}${others}`,
    verify: `verifies it as ${quote(payload.verification_result)}`,
    dispute: "disputes it, which freezes the chain",
    resolve: `resolves the dispute as ${quote(payload.resolution_type)}${others}`,
    rotate: `takes over from the key ${cosigners.join(" and ")}`,
  };
  return summaries[type];
}
