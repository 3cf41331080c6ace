import { AnchorClient } from "../chain/anchor";
import { fromHex } from "../core/bytes";
import type { PooledProof } from "../core/proof";
import { checkInclusion } from "../core/tree-proof";
import { anchorFound, anchorMissing } from "./anchor-place";
import { askChain, type Sources } from "./sources";
import { checkTimestamp } from "./timestamp";
import { combine, finding, type Findings } from "./verdict";

/** Checks that a bare root was in a pool that was anchored, and stamped. */
export async function checkPooled(proof: PooledProof, sources: Sources): Promise<Findings> {
  const about: Findings = {
    claim: `Root ${proof.root} existed. Existence only: this says nothing of who made it, or of any history.`,
    existenceOnly: true,
  };
  const broken = proof.anchors.find(
    ({ index, path, size, root }) =>
      !checkInclusion(fromHex(proof.root), index, path.map(fromHex), { size, root: fromHex(root) }),
  );
  if (broken) {
    return combine(
      about,
      finding("inclusion", "invalid", `the root does not lead to its pool ${broken.root}`),
    );
  }
  const anchored = askChain("evm", sources, async (chain) => {
    const claim = proof.anchors.find(({ chainId }) => chainId === chain.network.chainId);
    const anchor = claim && (await new AnchorClient(chain).directAnchor(claim.root, claim));
    if (!anchor) return anchorMissing(chain, proof.anchors);
    return anchorFound(chain, anchor, { publisher: anchor.publisher });
  });
  return combine(about, ...(await Promise.all([anchored, checkTimestamp(proof, sources)])));
}
