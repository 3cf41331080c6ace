import type { Notice } from "../../lantern/notice";
import { ledgerStatus, type LedgerStatus } from "../../lantern/status";
import { inline, note, report, table, warn, type OutputOptions } from "../output";

export interface StatusFlags extends OutputOptions {
  dir: string;
}

export async function status(flags: StatusFlags): Promise<void> {
  const found = await ledgerStatus(flags.dir);
  const { modelId, owner, signer, log, closedLogs, checkpoint } = found;
  const rows = Object.entries({ model: modelId, owner, signer, log: log?.id, root: checkpoint?.root })
    .concat(closedLogs.map(({ id }) => ["closed log", id]))
    .filter((row): row is [string, string] => row[1] !== undefined);
  report(flags, found, ...table([...rows, ...progressRows(found)]));
  for (const { label, problems } of found.networks) {
    for (const { message } of problems) warn(inline(`at the last try, ${label}: ${message}`));
  }
  found.warnings.forEach(warn);
}

export function progressLines(found: LedgerStatus): string[] {
  return table(progressRows(found));
}

/** Prints a notice of the lantern, which may quote a relayer. */
export function tell({ level, message }: Notice): void {
  (level === "info" ? note : warn)(inline(message));
}

function progressRows({ size, checkpoint, networks, timestamps }: LedgerStatus): string[][] {
  const { size: sealed = 0, batch = 0, records = 0, pauses = 0 } = checkpoint ?? {};
  const bitcoin = timestamps.testChain ? "Bitcoin (test chain)" : "Bitcoin";
  return [
    [
      "entries",
      `${size}, of which ${sealed} sealed (batches: ${batch}, records: ${records}, pauses: ${pauses})`,
    ],
    ...networks.map(({ label, acknowledgedSize, anchoredSize, finalSize }) => [
      label,
      `${acknowledgedSize} acknowledged, ${anchoredSize} anchored, ${finalSize} final`,
    ]),
    ...(networks.length > 0
      ? [[bitcoin, `${timestamps.stampedSize} stamped, ${timestamps.finalSize} final`]]
      : []),
  ];
}
