import type { Connection } from "../../chain/connection";
import { ZERO_ADDRESS } from "../../chain/values";
import type { Check, CheckStatus } from "../../core/check";
import type { Hex } from "../../core/checkpoint";
import { UnavailableError } from "../../core/errors";
import { isObject, quote } from "../../core/json-value";
import type { RecordProof } from "../../core/proof";
import { formatTimestamp } from "../../core/timestamp";
import type { LedgerReader } from "../../ledger/reader";
import type { KeySet } from "./keys/did";
import { RECEIPT_EVENT, ReceiptLog, timeAnchorOf } from "./receipt-log";
import { signersOf, type Receipt } from "./receipt/receipt";
import { revokedAt } from "./revocation";

/** What is needed of a proof's verdict. `verifyProof` of `tml-anchor/verify` gives it. */
export interface ProofVerdict {
  status: CheckStatus;
  checks: Check[];
  anchor?: { time: string; publisher: Hex };
}

export interface AnchorOptions {
  /** The proofs of the receipts' entries, in any order. */
  proofs: readonly RecordProof[];
  verifyProof(proof: RecordProof): Promise<ProofVerdict>;
  /** To look for revoked keys. */
  connection?: Connection;
  /** Whose revocations count, besides those of the logs' owners and an account's own. */
  owners?: readonly Hex[];
  keys?: KeySet;
}

/** How far a signer's clock may run ahead of a chain's. */
const CLOCK_SLACK_MS = 15 * 60_000;

/** The position of each receipt in a ledger, for `proveEntry`, or `undefined` where it has none. */
export function locateReceipts(reader: LedgerReader, receipts: readonly Receipt[]): (number | undefined)[] {
  const log = new ReceiptLog(reader);
  return receipts.map(({ hash }) => log.find(hash)?.index);
}

/**
 * Resolves each receipt's `time_anchor` to its proof, and checks that no signer's key was revoked by then. The
 * anchor's time counts, not `when`, which a thief can set at will.
 *
 * @example
 * const checks = await checkAnchors(receipts, { proofs, connection, verifyProof: (p) => verifyProof(p, { network }) });
 */
export async function checkAnchors(receipts: readonly Receipt[], options: AnchorOptions): Promise<Check[]> {
  const anchored: { receipt: Receipt; verdict?: ProofVerdict }[] = [];
  for (const receipt of receipts) {
    const proof = options.proofs.find(
      ({ record: { kind, body } }) => kind === RECEIPT_EVENT && isObject(body) && body.jws === receipt.jws,
    );
    anchored.push({ receipt, verdict: proof && (await options.verifyProof(proof)) });
  }
  // Every log's owner counts for every receipt, so that a thief gains nothing by a log of its own.
  const publishers = anchored.flatMap(({ verdict }) => verdict?.anchor?.publisher ?? []);
  const owners = [...new Set([...(options.owners ?? []), ...publishers])];
  const checks: Check[] = [];
  for (const [index, { receipt, verdict }] of anchored.entries()) {
    checks.push({ name: `anchor ${index + 1}`, ...anchorFinding(receipt, verdict) });
    const time =
      verdict?.anchor && verdict.status !== "invalid" ? Date.parse(verdict.anchor.time) : undefined;
    checks.push({ name: `keys ${index + 1}`, ...(await keyFinding(receipt, time, owners, options)) });
  }
  return checks;
}

function anchorFinding({ id, when, payload }: Receipt, verdict?: ProofVerdict): Omit<Check, "name"> {
  if (!verdict) {
    const { time_anchor: named } = payload;
    const foreign = named !== timeAnchorOf(id) && named ? `, and ${quote(named)} is not resolved here` : "";
    return { status: "unchecked", reason: `no proof of this receipt was given${foreign}` };
  }
  const { status, checks, anchor } = verdict;
  if (status !== "verified" || !anchor) {
    const reason = checks.find((check) => check.status === status)?.reason ?? "its proof has no anchor";
    return { status: status === "verified" ? "unchecked" : status, reason };
  }
  if (when * 1_000 > Date.parse(anchor.time) + CLOCK_SLACK_MS) {
    return {
      status: "invalid",
      reason: `EXPIRED_RECEIPT: it is dated after its own anchor of ${anchor.time}`,
    };
  }
  return { status, reason: `anchored by ${anchor.time}, in a log of ${anchor.publisher}` };
}

async function keyFinding(
  receipt: Receipt,
  anchoredAt: number | undefined,
  owners: Hex[],
  { connection, keys }: AnchorOptions,
): Promise<Omit<Check, "name">> {
  if (!connection) return { status: "unchecked", reason: "no network was given" };
  let reason = "no signer's key is revoked";
  try {
    for (const signer of signersOf(receipt)) {
      for (const owner of owners.length > 0 ? owners : [ZERO_ADDRESS]) {
        const time = await revokedAt({ connection, owner }, signer, keys);
        if (time === undefined) continue;
        const revoked = `the key of ${signer} was revoked at ${formatTimestamp(time)}`;
        if (anchoredAt === undefined || anchoredAt >= time) {
          return {
            status: "invalid",
            reason: `INVALID_SIGNATURE: ${revoked}, and no earlier anchor holds this receipt`,
          };
        }
        reason = `${revoked}, after this receipt was anchored`;
      }
    }
  } catch (error) {
    if (error instanceof UnavailableError) return { status: "unchecked", reason: error.message };
    throw error;
  }
  if (owners.length > 0) return { status: "verified", reason };
  return { status: "unchecked", reason: "no log or owner is known whose revocations would count" };
}
