import { ALERT_TITLES, type Alert } from "../../watchdog/alerts/alert";
import { ALERT_COLUMNS, csvLines, LOG_COLUMNS } from "../../watchdog/csv";
import type { WatchedLog } from "../../watchdog/subgraph/entities";
import type { Round } from "../../watchdog/watch";
import { ago, counted, dateTime, isoTime, number, percent, quoted, visible } from "../../watchdog/wording";
import { inline, print, report, table, warn } from "../output";

export type Format = "table" | "json" | "csv";

/** The result of a single run. Alerts that the state file knows are left out. */
export function printRound(round: Round, format: Format, logsOnly = false): void {
  const { indexer, logs, alerts, fresh } = round;
  if (format === "json") {
    const head = indexer ? { ...indexer, time: isoTime(indexer.time) } : null;
    return report(
      { json: true },
      { indexer: head, logs: logs.map(summary), alerts: logsOnly ? undefined : fresh },
    );
  }
  const trouble = alerts.find(({ log }) => !log);
  if (trouble && (logsOnly || !fresh.includes(trouble))) warn(inline(trouble.message));
  if (format === "csv")
    return printAll(logsOnly ? csvLines(LOG_COLUMNS, logs) : csvLines(ALERT_COLUMNS, fresh));
  if (indexer) {
    print(`${counted(logs.length, "log")} at block ${indexer.block}, ${dateTime(indexer.time)}`);
    if (logs.length > 0) printAll(["", ...logTable(logs, indexer.time), ""]);
  }
  if (logsOnly) return;
  print(counted(fresh.length, fresh.length < alerts.length ? "new alert" : "alert"));
  printAll(fresh.flatMap(alertLines));
}

/** A round's new alerts in a stream: one JSON value or CSV row to a line. */
export function printFresh(alerts: Alert[], format: Format, first: boolean): void {
  if (format === "csv") printAll(csvLines(ALERT_COLUMNS, alerts).slice(first ? 0 : 1));
  else printAll(alerts.flatMap((alert) => (format === "json" ? JSON.stringify(alert) : alertLines(alert))));
}

function printAll(lines: string[]): void {
  if (lines.length > 0) print(lines.join("\n"));
}

function alertLines({ severity, kind, since, message, log }: Alert): string[] {
  return [
    "",
    `${severity.toUpperCase()}  ${ALERT_TITLES[kind]}${log ? `: ${quoted(log.name)}` : ""} (${since})`,
    `  ${inline(message)}`,
    ...(log ? [`  Owner ${log.owner}, log ${log.id}`] : []),
  ];
}

function logTable(logs: WatchedLog[], now: number): string[] {
  const rows = logs
    .toSorted((a, b) => a.name.localeCompare(b.name))
    .map((log) => [
      log.owner,
      visible(log.name),
      number(log.records),
      number(log.pauses),
      percent(log.pauses, log.records),
      ago(log.lastLitAt, now),
      log.closedAt === null ? ago(log.lastAnchorAt, now) : "closed",
    ]);
  return table([["OWNER", "NAME", "RECORDS", "PAUSES", "RATE", "LAST LIT", "LAST ANCHOR"], ...rows]);
}

function summary(log: WatchedLog): object {
  const { id, name, owner, signer, size, root, records, pauses, anchorCount, litCount } = log;
  const times = (["openedAt", "lastAnchorAt", "lastLitAt", "closedAt"] as const).map((field) => {
    const time = log[field];
    return [field, time === null ? null : isoTime(time)] as const;
  });
  return {
    id,
    name,
    owner,
    signer,
    size,
    root,
    records,
    pauses,
    anchorCount,
    litCount,
    ...Object.fromEntries(times),
  };
}
