import { randomBytes } from "@noble/hashes/utils.js";
import { concatBytes, fromHex, utf8ToBytes } from "../core/bytes";
import { canonicalJson } from "../core/canonical";
import { entryLeaf, type Entry } from "../core/entry";
import { InputError } from "../core/errors";
import type { Inclusion } from "../core/proof";
import { sha256 } from "../core/sha256";
import { MemoryTree } from "../core/tree";
import { inclusionSides, proveInclusion } from "../core/tree-proof";
import { encodeOts } from "./codec";
import { append, prepend, SHA256, type Operation } from "./operation";
import { joinPath, type Timestamp } from "./timestamp";

const LEAF_PREFIX = Uint8Array.of(0x00);
const NODE_PREFIX = Uint8Array.of(0x01);
export const NONCE_BYTES = 16;

/** The operations that lead from leaf `index`, unhashed, along its RFC 6962 audit path to the root. */
export function inclusionPath(index: number, size: number, auditPath: readonly Uint8Array[]): Operation[] {
  const sides = inclusionSides(index, size);
  if (sides.length !== auditPath.length || auditPath.some((hash) => hash.length !== 32)) {
    throw new InputError("BAD_PATH", `leaf ${index} of ${size} needs a path of ${sides.length} hashes`);
  }
  const levels = auditPath.flatMap((sibling, level) =>
    sides[level] === "left"
      ? [prepend(concatBytes(NODE_PREFIX, sibling)), SHA256]
      : [prepend(NODE_PREFIX), append(sibling), SHA256],
  );
  return [prepend(LEAF_PREFIX), SHA256, ...levels];
}

/** One message to stamp, and for each digest, in order, the path that leads to it. */
export interface Aggregate {
  root: Uint8Array;
  paths: Operation[][];
}

/**
 * Puts many digests under one root. Each gets its own nonce, so that a path reveals no other digest.
 *
 * @example
 * const { root, paths } = aggregate(digests);
 * const { timestamp } = await calendars.stamp(root);
 * const ots = encodeOts({ hash: "sha256", timestamp: joinPath(digests[0], paths[0], timestamp) });
 */
export function aggregate(
  digests: readonly Uint8Array[],
  random: (length: number) => Uint8Array = randomBytes,
): Aggregate {
  if (digests.length === 0) throw new InputError("NO_DIGESTS", "there is nothing to aggregate");
  const tree = new MemoryTree();
  const nonces = digests.map((digest) => {
    const nonce = random(NONCE_BYTES);
    tree.append(concatBytes(digest, nonce));
    return nonce;
  });
  const paths = nonces.map((nonce, index) => [
    append(nonce),
    ...inclusionPath(index, tree.size, proveInclusion(tree, index, tree.size)),
  ]);
  return { root: tree.root(), paths };
}

/**
 * The contents of `record.json` and `record.json.ots`, which stock OpenTimestamps tools verify.
 * `inclusion` leads from the entry at `index` to the root that `rootTimestamp` is for.
 *
 * @example
 * const { timestamp } = decodeOts(rootOts);
 * const { document, ots } = exportRecord(proof.record, proof.index, proof.timestamp, timestamp);
 */
export function exportRecord(
  entry: Entry,
  index: number,
  inclusion: Pick<Inclusion, "size" | "path">,
  rootTimestamp: Timestamp,
): { document: Uint8Array; ots: Uint8Array } {
  const document = utf8ToBytes(canonicalJson(entry));
  const digest = sha256(document);
  const path = [
    prepend(entryLeaf(entry, document).subarray(0, -digest.length)),
    ...inclusionPath(index, inclusion.size, inclusion.path.map(fromHex)),
  ];
  return { document, ots: encodeOts({ hash: "sha256", timestamp: joinPath(digest, path, rootTimestamp) }) };
}
