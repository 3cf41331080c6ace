import { readNetwork } from "../../chain/network-file";
import { bytes32Schema } from "../../chain/values";
import { conform } from "../../core/schema";
import { storedEvidence } from "../../lantern/evidence";
import { auditLog, type Audit } from "../../verify/audit";
import { exitWith, report, type OutputOptions } from "../output";
import { outcomeLines } from "./verdict-lines";

export interface AuditFlags extends OutputOptions {
  dir: string;
  network?: string;
  log?: string;
}

const PENDING =
  "No check failed, but the pending entries could still be changed. Audit again after tml anchor --wait.";

export async function audit(flags: AuditFlags): Promise<void> {
  const { dir } = flags;
  const network = flags.network === undefined ? undefined : await readNetwork(flags.network);
  const evidence = await storedEvidence(dir);
  const logIds = flags.log === undefined ? evidence.logIds : [conform(bytes32Schema, flags.log, "--log")];
  const result = await auditLog(dir, { ...evidence, logIds, network });
  const advice = result.status === "pending" ? [PENDING] : [];
  report(flags, result, ...outcomeLines(result, `The log in ${dir}`, facts(result)), ...advice);
  exitWith(result.status);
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
