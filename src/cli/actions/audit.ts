import { existsSync } from "node:fs";
import { join } from "node:path";
import { readNetwork } from "../../chain/network-file";
import { bytes32Schema } from "../../chain/values";
import type { Check } from "../../core/check";
import { RejectedError } from "../../core/errors";
import type { Head } from "../../core/proof";
import { conform } from "../../core/schema";
import { storedEvidence } from "../../lantern/evidence";
import { LedgerReader } from "../../ledger/reader";
import { auditLog, type Audit } from "../../verify/audit";
import { exitWith, report, type OutputOptions } from "../output";
import { outcomeLines } from "./verdict-lines";

export interface AuditFlags extends OutputOptions {
  dir: string;
  network?: string;
  log?: string;
}

export async function audit(flags: AuditFlags): Promise<void> {
  const { dir } = flags;
  const network = flags.network === undefined ? undefined : await readNetwork(flags.network);
  const { logIds, signed, timestamp } = await storedEvidence(dir);
  const { written, damage } = await writersMemory(dir);
  const result = await auditLog(dir, {
    network,
    logIds: flags.log === undefined ? logIds : [conform(bytes32Schema, flags.log, "--log")],
    heads: [
      ...signed.map((head) => ({ ...head, source: "last signed" })),
      ...(written ? [{ ...written, source: "last written" }] : []),
    ],
    timestamp,
  });
  if (damage) {
    result.checks.push(damage);
    result.status = "invalid";
  }
  report(flags, result, ...outcomeLines(result, `The log in ${dir}`, facts(result)));
  exitWith(result.status);
}

/** No seal vouches for the newest batch, so offline only the writer's own memory can show an edit there. */
async function writersMemory(dir: string): Promise<{ written?: Head; damage?: Check }> {
  if (!["cache", "ledger.lock"].some((name) => existsSync(join(dir, name)))) return {};
  try {
    const reader = await LedgerReader.open(dir);
    return reader.size === 0 ? {} : { written: { size: reader.size, root: reader.root() } };
  } catch (error) {
    if (!(error instanceof RejectedError)) throw error;
    return { damage: { name: "last written", status: "invalid", reason: error.message } };
  }
}

function facts({
  size,
  batches,
  unsealed,
  root,
  records,
  pauses,
  seedPauses,
  refusals,
  events,
}: Audit): string[][] {
  return [
    [
      "Entries:",
      `${size} (records ${records}, events ${events}, seals ${batches}; ${unsealed} not sealed yet)`,
    ],
    ["Root:", root],
    ["Pauses:", `${pauses} (${seedPauses} from seed prompts)`],
    ["Refusals:", String(refusals)],
  ];
}
