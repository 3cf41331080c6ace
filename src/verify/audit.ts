import type { Network } from "../chain/network";
import { checkRotation, type KeyRotation } from "../chain/rotation";
import { overallStatus, type Check, type CheckStatus } from "../core/check";
import type { Hex } from "../core/checkpoint";
import type { Head } from "../core/proof";
import { compareAnchors, readWitnessed, type Witnessed } from "./audit-anchors";
import { restsOnTestChain } from "./check-proof";
import { openSources } from "./open-sources";
import { recompute, type LogSummary, type Recomputation } from "./recompute";
import { askChain, type Sources } from "./sources";
import { checkTimestamp } from "./timestamp";
import { combine, finding, type Findings } from "./verdict";

/** A head through which the log must pass, or the damage that was met in reading one. `source` names the check. */
export type KnownHead = { source: string } & (Head | { damage: string });

/** `storedEvidence` gives all but the network, from a ledger's own folder. */
export interface AuditOptions {
  /** The chains to trust. */
  network?: Network;
  /** The log that the ledger should match on the network. Its predecessors and successors are found. */
  logIds?: readonly Hex[];
  heads?: readonly KnownHead[];
  /** A `.ots` file whose digest is the root at `size`. */
  timestamp?: Head & { ots: Uint8Array };
}

export interface Audit extends LogSummary {
  /** The worst status among the checks. */
  status: CheckStatus;
  checks: Check[];
  warnings: string[];
  /** Whether any check rests on a test chain, and so is no evidence. */
  testChain: boolean;
}

/**
 * Recomputes the whole log in `dir/log`, in flat memory, and compares it with its anchors. With no network it
 * checks the log against itself, which cannot show that it was not rewritten as a whole.
 *
 * @example
 * const own = await auditLog("ledger", { ...(await storedEvidence("ledger")), network });
 * const { status, pauses } = await auditLog("copy", { network, logIds: [logId] });
 */
export async function auditLog(dir: string, options: AuditOptions = {}): Promise<Audit> {
  const { logIds = [], timestamp } = options;
  const sources = await openSources(options.network);
  // The chain is read first, so that a log which grows meanwhile never seems shorter than its anchors.
  let witnessed: Witnessed[] = [];
  const unread = await askChain("evm", sources, async (chain) => {
    if (logIds.length === 0)
      return finding("evm", "unchecked", "no log on chain is named to compare it with; give its id");
    witnessed = await readWitnessed(chain, logIds);
    return {};
  });
  const heads: KnownHead[] = [
    ...(options.heads ?? []),
    ...(timestamp ? [{ ...timestamp, source: "last stamped" }] : []),
  ];
  const sizes = [...heads, ...witnessed.flatMap(({ anchors }) => anchors)].flatMap((head) =>
    "size" in head ? [head.size] : [],
  );
  const log = await recompute(dir, new Set(sizes));

  const parts = [checkLog(log)];
  if (log.damage === undefined) {
    const { rotations, ...signatures } = await checkRotations(log);
    parts.push(signatures, ...heads.map((head) => checkHead(log, head)));
    if (!sources.chain)
      parts.push({ warnings: ["no network was given, so the log was compared with no chain"] });
    else {
      const ledger = { size: log.summary.size, checkpoints: log.checkpoints, rotations };
      const compare = (): Promise<Findings> =>
        askChain("evm", sources, (chain) => compareAnchors(chain, witnessed, ledger));
      parts.push(unread.checks ? unread : await compare(), await checkBitcoin(log, timestamp, sources));
    }
  }
  const findings = combine(...parts);
  const { checks, warnings } = findings;
  return {
    status: overallStatus(checks),
    ...log.summary,
    checks,
    warnings,
    testChain: restsOnTestChain(sources, findings),
  };
}

function checkLog({ damage, tornBytes, summary }: Recomputation): Findings {
  if (damage !== undefined) return finding("log", "invalid", damage);
  const warnings: string[] = [];
  if (tornBytes > 0)
    warnings.push(`the log ends in an unfinished line of ${tornBytes} bytes, which was not counted`);
  if (summary.gapCount > 0) {
    const runs = summary.gaps.slice(0, 5).map(({ from, to }) => (from === to ? from : `${from} to ${to}`));
    warnings.push(
      `sequence_id has gaps (${summary.gapCount} in all), which may mean lost records: ${runs.join(", ")}`,
    );
  }
  return {
    ...finding("log", "verified", "every line is valid and canonical, and every seal is right"),
    warnings,
  };
}

function checkHead({ roots, summary }: Recomputation, head: KnownHead): Findings {
  if ("damage" in head) return finding(head.source, "invalid", head.damage);
  const { size, root, source } = head;
  const own = roots.get(size);
  if (own === root) return finding(source, "verified", `the log has the same root at size ${size}`);
  const found = own === undefined ? `has only ${summary.size}` : `gives ${own}`;
  return finding(source, "invalid", `it has root ${root} for ${size} entries, but the log ${found}`);
}

async function checkRotations(log: Recomputation): Promise<Findings & { rotations: KeyRotation[] }> {
  const rotations: KeyRotation[] = [];
  const checks: Check[] = [];
  for (const { index, body } of log.rotations) {
    const { rotation, ...check } = await checkRotation(body);
    if (rotation) rotations.push(rotation);
    checks.push({ ...check, reason: `entry ${index}: ${check.reason}` });
  }
  return { checks, rotations };
}

/** Bitcoin lags by hours, so entries that it does not cover yet are a warning. */
async function checkBitcoin(
  { summary }: Recomputation,
  timestamp: AuditOptions["timestamp"],
  sources: Sources,
): Promise<Findings> {
  const behind = summary.size - (timestamp?.size ?? 0);
  const warnings =
    behind > 0
      ? [`no final Bitcoin timestamp was found for the last ${behind} of ${summary.size} entries`]
      : [];
  return { ...(timestamp && (await checkTimestamp(timestamp, sources))), warnings };
}
