import type { Alert } from "./alerts/alert";
import type { WatchedLog } from "./subgraph/entities";
import { isoTime, visible } from "./wording";

type Cell = string | number | undefined;

/** The columns of a CSV file, by their headings. */
export type Columns<T> = Record<string, (row: T) => Cell>;

const time = (seconds: number | null): Cell => (seconds === null ? undefined : isoTime(seconds));

export const ALERT_COLUMNS: Columns<Alert> = {
  since: (alert) => alert.since,
  severity: (alert) => alert.severity,
  kind: (alert) => alert.kind,
  log: (alert) => alert.log?.id,
  name: (alert) => alert.log?.name,
  owner: (alert) => alert.log?.owner,
  message: (alert) => alert.message,
  id: (alert) => alert.id,
};

export const LOG_COLUMNS: Columns<WatchedLog> = {
  log: (log) => log.id,
  name: (log) => log.name,
  owner: (log) => log.owner,
  records: (log) => log.records,
  pauses: (log) => log.pauses,
  anchors: (log) => log.anchorCount,
  last_anchor: (log) => time(log.lastAnchorAt),
  last_lit: (log) => time(log.lastLitAt),
  closed: (log) => time(log.closedAt),
};

/** The heading, then one line for each row. */
export function csvLines<T>(columns: Columns<T>, rows: T[]): string[] {
  const readers = Object.values(columns);
  return [Object.keys(columns).join(), ...rows.map((row) => readers.map((read) => cell(read(row))).join())];
}

/** A spreadsheet runs a cell that starts like a formula, and in some locales starts a cell after `;`. */
function cell(value: Cell = ""): string {
  if (typeof value === "number") return String(value);
  const text = visible(value).replace(/(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'");
  return /[",;\s]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
