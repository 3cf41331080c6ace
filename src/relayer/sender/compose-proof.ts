import { hashNode, levelWithin, type TreeHead } from "../../core/tree";
import { consistencyNodes } from "../../core/tree-proof";

/** A checked consistency proof from `older` to the tree of `size` leaves. */
export interface Link {
  older: TreeHead;
  size: number;
  proof: Uint8Array[];
}

/**
 * Joins proofs from A to B, B to C and so on into one from A to the last, with no leaf at hand.
 *
 * A proof from A to C holds A's complete subtrees, and the right siblings on the way up from A's last leaf.
 * A sibling within B is in the proof from A to B; one beyond B is in the proof from B to C; and the one
 * that straddles B's end is made of B's complete subtrees and further siblings, which that proof holds too.
 */
export function composeProof(links: readonly [Link, ...Link[]]): Uint8Array[] {
  const known = new Map<string, Uint8Array>();
  let last = links[0];
  for (last of links) {
    const { older, size, proof } = last;
    known.set(`0-${older.size}`, older.root);
    consistencyNodes(older.size, size).forEach(({ start, end }, index) => {
      known.set(`${start}-${end}`, proof[index] as Uint8Array);
    });
  }
  const hashOf = (start: number, end: number): Uint8Array => {
    const hash = known.get(`${start}-${end}`);
    if (hash) return hash;
    if (end - start === 1) throw new Error("the proofs do not form a chain");
    const split = start + 2 ** levelWithin(end - start - 1);
    return hashNode(hashOf(start, split), hashOf(split, end));
  };
  return consistencyNodes(links[0].older.size, last.size).map(({ start, end }) => hashOf(start, end));
}
