import type { EventPlace } from "../chain/anchor-events";
import type { Connection } from "../chain/connection";
import { chainLabel } from "../chain/network";
import type { AnchorPlace } from "../core/proof";
import { formatTimestamp } from "../core/timestamp";
import { finding, type Findings, type FoundAnchor } from "./verdict";

/** The findings on an anchor that the chain has: verified once its block is final. */
export async function anchorFound(
  chain: Connection,
  found: EventPlace & { anchoredAt: number },
  details: Pick<FoundAnchor, "publisher" | "lantern">,
): Promise<Findings> {
  const { chainId, blockNumber, transaction } = found;
  const time = formatTimestamp(found.anchoredAt);
  const where = `block ${blockNumber} of ${chainLabel(chain.network)}`;
  const check = (await chain.isFinal(found))
    ? finding("evm", "verified", `anchored at ${time}, in ${where}`)
    : finding("evm", "pending", `anchored in ${where}, which is not final yet`);
  return { ...check, anchor: { chainId, blockNumber, transaction, time, ...details } };
}

/** The findings when the chain has no anchor that matches any of those which a proof claims. */
export async function anchorMissing(chain: Connection, claims: readonly AnchorPlace[]): Promise<Findings> {
  const label = chainLabel(chain.network);
  if (claims.length === 0) return finding("evm", "pending", "the proof has no anchor yet; prove again later");
  const claim = claims.find(({ chainId }) => chainId === chain.network.chainId);
  if (!claim) {
    const others = claims.map(({ chainId }) => chainId).join(", ");
    return finding("evm", "unchecked", `the proof is for chain ${others}, and the network file for ${label}`);
  }
  if (await chain.isFinal(claim)) {
    return finding(
      "evm",
      "invalid",
      `${label} has no such anchor, in block ${claim.blockNumber} or any other`,
    );
  }
  return finding(
    "evm",
    "pending",
    `${label} has no such anchor, but its block ${claim.blockNumber} is not final`,
  );
}
