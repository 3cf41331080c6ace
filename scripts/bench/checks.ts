/** A figure counts only if the work behind it was done. These checks run outside the timed parts. */
import assert from "node:assert/strict";
import { fromHex } from "../../src/core/bytes";
import { entryLeaf, type Entry } from "../../src/core/entry";
import type { Inclusion } from "../../src/core/proof";
import { isEncrypted } from "../../src/core/record";
import { checkInclusion } from "../../src/core/tree-proof";
import { LedgerReader } from "../../src/ledger";
import { auditLog, type Audit } from "../../src/verify/audit";

/** What a writer said that it had logged. */
export interface Claim {
  root: string;
  records: number;
}

/** Recomputes a ledger from its lines alone. */
export async function checkLedger(dir: string, claim: Claim): Promise<Audit> {
  const audit = await auditLog(dir);
  assert.equal(audit.status, "verified", `the ledger fails its audit: ${audit.checks[0]?.reason}`);
  assert.equal(audit.records, claim.records, "the ledger lacks records that were acknowledged");
  assert.equal(audit.root, claim.root, "the ledger's lines give another root than its writer did");
  return audit;
}

/** Every record was encrypted, and passed every one of `gates`. */
export async function checkDecisions(dir: string, gates: readonly string[]): Promise<void> {
  const reader = await LedgerReader.open(dir);
  for (const { entry, index } of reader.entries()) {
    if (entry.decision_state === undefined) continue;
    assert.ok(isEncrypted(entry.context), `entry ${index} is not encrypted`);
    assert.equal(entry.refusal, undefined, `entry ${index} was refused: ${JSON.stringify(entry.refusal)}`);
    for (const gate of gates) assert.ok(entry[gate], `entry ${index} did not pass the gate ${gate}`);
  }
}

export function checkProof(entry: Entry, index: number, { size, path }: Inclusion, root: string): void {
  const holds = checkInclusion(entryLeaf(entry), index, path.map(fromHex), { size, root: fromHex(root) });
  assert.ok(holds, `the proof of entry ${index} does not lead to the log's root`);
}
