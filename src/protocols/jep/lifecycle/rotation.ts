import { reject } from "../errors";
import { actorId } from "../keys/did";
import type { Receipt } from "../receipt/receipt";
import { isParty, type Chain } from "./chain";

/** G.4.1. The new key signs the receipt, and the old one its terms. The new key takes every role of the old. */
export function rotate(chain: Chain, receipt: Receipt): void {
  const { who, payload, cosigners } = receipt;
  const [previous, successor] = [payload.previous_id, payload.successor_id].map((id) =>
    typeof id === "string" ? actorId(id) : "",
  ) as [string, string];
  if (successor !== who || !cosigners.includes(previous)) {
    reject("INVALID_SIGNATURE", "rotation_proof is not the old key's signature for this successor");
  }
  const { governance, offer } = chain;
  const hasRole = (id: string): boolean =>
    isParty(chain, id) || offer?.delegatee === id || governance?.governors.includes(id) === true;
  if (!hasRole(previous)) reject("UNAUTHORIZED_DELEGATION", `${previous} has no role in this chain`);
  // Else two parties, or two governors' votes, would become one.
  if (hasRole(who)) reject("UNAUTHORIZED_DELEGATION", `${who} has a role in this chain already`);

  const renamed = (id: string): string => (id === previous ? who : id);
  chain.originator &&= renamed(chain.originator);
  chain.governance = governance && { ...governance, governors: governance.governors.map(renamed) };
  for (const link of offer ? [...chain.links, offer] : chain.links) {
    link.mandator = renamed(link.mandator);
    link.delegatee &&= renamed(link.delegatee);
  }
  chain.retired.add(previous);
  chain.transitions.push({
    type: "rotate",
    receipt,
    link: chain.links.findLast(({ delegatee }) => delegatee === who),
  });
}
