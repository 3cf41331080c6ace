import { hexlify, sha256, toUtf8Bytes } from "ethers";
import { canonicalJson } from "../../../src/core/canonical";
import { entryLeaf, type Entry } from "../../../src/core/entry";
import { proveInclusion } from "../../../src/core/tree-proof";
import type { VendorLog } from "./vendor-log";

export function hashOf(entry: Entry) {
  return sha256(toUtf8Bytes(canonicalJson(entry)));
}

/** Anchors `entries` as one batch, and gives a `RecordInclusion.Proof` of each against the new head. */
export async function anchorEntries(log: VendorLog, entries: Entry[]) {
  const first = log.tree.size;
  await log.anchor(entries.map((entry) => entryLeaf(entry)));
  return entries.map((entry, offset) => ({
    logId: log.id,
    index: first + offset,
    timestamp: Date.parse(entry.timestamp),
    size: log.tree.size,
    path: proveInclusion(log.tree, first + offset, log.tree.size).map(hexlify),
  }));
}
