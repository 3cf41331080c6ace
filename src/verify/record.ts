import { AnchorClient } from "../chain/anchor";
import type { Connection } from "../chain/connection";
import { ownerOf } from "../chain/ids";
import { fromHex } from "../core/bytes";
import { entryLeaf, isRecord, validateEntry, type Entry } from "../core/entry";
import { InputError } from "../core/errors";
import { quote } from "../core/json-value";
import type { Inclusion, RecordProof } from "../core/proof";
import { checkInclusion } from "../core/tree-proof";
import { anchorFound, anchorMissing } from "./anchor-place";
import { modelInForce } from "./model";
import { askChain, type Sources } from "./sources";
import { standingWarnings } from "./standing";
import { checkTimestamp } from "./timestamp";
import { combine, finding, type Findings } from "./verdict";
import { anchorOfSize, forked, type TimedAnchor } from "./witnessed";

const STATES = { "1": "permit", "0": "pause", "-1": "refuse" } as const;

/** TML §9.1, on both chains. */
export async function checkRecord(proof: RecordProof, sources: Sources): Promise<Findings> {
  const { record, index, logId, inclusion } = proof;
  let leaf: Uint8Array;
  try {
    leaf = entryLeaf(validateEntry(record));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const claim = `Entry ${index} is in the log.`;
    return { claim, ...finding("record", "invalid", `no ledger holds such an entry: ${error.message}`) };
  }
  const claim = `${describe(record)} is entry ${index} of the log.`;
  const fits = ({ size, root, path }: Inclusion): boolean =>
    checkInclusion(leaf, index, path.map(fromHex), { size, root: fromHex(root) });
  const broken = inclusionsOf(proof).find((each) => !fits(each));
  if (broken) {
    const reason = `the record does not lead to root ${broken.root}: it or its proof was altered`;
    return { claim, logId, ...finding("inclusion", "invalid", reason) };
  }
  return combine(
    { claim, logId },
    finding("inclusion", "verified", `the record leads to the root of ${inclusion.size} entries`),
    ...(await Promise.all([
      askChain("evm", sources, (chain) => checkAnchor(chain, proof)),
      checkTimestamp(proof.timestamp, sources),
    ])),
  );
}

function describe(entry: Entry): string {
  if (!isRecord(entry)) return `A ${quote(entry.kind)} entry dated ${entry.timestamp}`;
  const { sequence_id, decision_state, model_id, timestamp } = entry;
  return `Decision ${sequence_id} of ${quote(model_id)} (${STATES[decision_state]}, dated ${timestamp})`;
}

function inclusionsOf({ inclusion, anchors, timestamp }: RecordProof): Inclusion[] {
  return [inclusion, ...anchors, ...(timestamp ? [timestamp] : [])];
}

async function checkAnchor(chain: Connection, proof: RecordProof): Promise<Findings> {
  const { record, index, logId } = proof;
  if (logId === undefined) return finding("evm", "pending", "the proof names no log on any chain");
  const claim = proof.anchors.find(({ chainId }) => chainId === chain.network.chainId);
  // The chain, not the proof, says which anchor came first: a later one could be LIT by another pause.
  const first = await new AnchorClient(chain).anchorCovering(logId, index, claim);
  if (!first) return anchorMissing(chain, proof.anchors);
  const claimed = claim && claim.size !== first.size ? await anchorOfSize(chain, logId, claim) : undefined;

  let matched: TimedAnchor | undefined;
  for (const anchor of claimed ? [claimed, first] : [first]) {
    for (const head of inclusionsOf(proof).filter(({ size }) => size === anchor.size)) {
      if (head.root !== anchor.root) return forked(chain, anchor, head);
      matched = anchor;
    }
  }
  if (!matched) return anchorMissing(chain, proof.anchors);
  // The contract has checked that `matched` extends `first`, so the record is in both.
  const details = { publisher: ownerOf(logId), lantern: first.lit ? "LIT" : "DIM" } as const;
  return combine(
    await anchorFound(chain, matched, details),
    checkLantern(record, first),
    { warnings: await standingWarnings(chain, first, proof) },
    await modelInForce(chain, first, record),
  );
}

/** TML §8.2: a pause must light the lantern of the anchor that first covers it. */
function checkLantern(entry: Entry, first: TimedAnchor): Findings {
  if (!isRecord(entry) || entry.decision_state !== 0) return {};
  if (first.lit) return finding("lantern", "verified", "the first anchor that covers this pause is LIT");
  const reason = `a hidden pause: the first anchor that covers it, in block ${first.blockNumber}, is DIM`;
  return finding("lantern", "invalid", reason);
}
