import { AnchorClient } from "../chain/anchor";
import type { Connection } from "../chain/connection";
import { addressKeyId, ownerOf } from "../chain/ids";
import { KeyClient, type Revocation } from "../chain/keys";
import type { RecordProof } from "../core/proof";
import { formatTimestamp } from "../core/timestamp";
import type { TimedAnchor } from "./witnessed";

/** How far a vendor's clock may run ahead of a chain's before a record looks post-dated. */
const CLOCK_SLACK_MS = 15 * 60_000;

/**
 * What the vendor has said since an anchor was made. These are warnings only: the contract took the anchor
 * while its keys stood, and a vendor must not be able to disown evidence by a later claim.
 */
export async function standingWarnings(
  chain: Connection,
  anchor: TimedAnchor,
  { record, index }: RecordProof,
): Promise<string[]> {
  const warnings: string[] = [];
  const owner = ownerOf(anchor.logId);
  for (const key of new Set([anchor.signer, owner])) {
    const role = key === owner ? "the owner's key" : "the signing key";
    for (const revocation of await new KeyClient(chain).revocations({ owner, keyId: addressKeyId(key) })) {
      warnings.push(`${role} ${key} ${describe(revocation, anchor)}`);
    }
  }
  const log = await new AnchorClient(chain).log(anchor.logId);
  if (log?.lastGoodSize !== undefined) {
    const stance = index < log.lastGoodSize ? "which include this one" : "and disputes this one";
    const successor = log.successor ? `; its successor is ${log.successor}` : "";
    warnings.push(
      `the log is closed: its owner stands by ${log.lastGoodSize} entries, ${stance}${successor}`,
    );
  }
  if (Date.parse(record.timestamp) > anchor.anchoredAt + CLOCK_SLACK_MS) {
    warnings.push(`the record is dated after its own anchor of ${formatTimestamp(anchor.anchoredAt)}`);
  }
  return warnings;
}

function describe({ revokedAt, reason, compromisedAt }: Revocation, { anchoredAt }: TimedAnchor): string {
  const revoked = `was revoked after this anchor, at ${formatTimestamp(revokedAt)} (${reason})`;
  if (compromisedAt === undefined) return revoked;
  const when = compromisedAt <= anchoredAt ? "before" : "after";
  return `${revoked}; the revoker claims a compromise at ${formatTimestamp(compromisedAt)}, ${when} the anchor`;
}
