import { ownerOf } from "../chain/ids";
import { fromHex } from "../core/bytes";
import type { ConsistencyProof, Head } from "../core/proof";
import type { TreeHead } from "../core/tree";
import { checkConsistency } from "../core/tree-proof";
import { anchorFound } from "./anchor-place";
import { askChain, type Sources } from "./sources";
import { combine, finding, type Findings } from "./verdict";
import { anchorOfSize, forked } from "./witnessed";

/** TML §9.2. Given a log and a chain, the newer root must also be one that the log anchored. */
export async function checkExtension(proof: ConsistencyProof, sources: Sources): Promise<Findings> {
  const { older, newer, logId } = proof;
  const claim = `Root ${newer.root} (size ${newer.size}) extends root ${older.root} (size ${older.size}).`;
  if (!checkConsistency(decode(older), decode(newer), proof.path.map(fromHex))) {
    return { claim, logId, ...finding("consistency", "invalid", "the path does not join the two roots") };
  }
  const joined = finding("consistency", "verified", `the first ${older.size} entries are unchanged`);
  if (logId === undefined || !sources.chain) {
    return { claim, ...joined, warnings: ["the roots were compared with each other, and with no chain"] };
  }
  const anchored = await askChain("evm", sources, async (chain) => {
    const anchor = await anchorOfSize(chain, logId, newer);
    if (!anchor)
      return finding(
        "evm",
        "pending",
        `the log has no anchor of size ${newer.size}; prove to a size that has one`,
      );
    if (anchor.root !== newer.root) return forked(chain, anchor, newer);
    return anchorFound(chain, anchor, { publisher: ownerOf(logId) });
  });
  return combine({ claim, logId }, joined, anchored);
}

function decode({ size, root }: Head): TreeHead {
  return { size, root: fromHex(root) };
}
