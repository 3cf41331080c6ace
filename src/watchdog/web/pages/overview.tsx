import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Alert } from "../../alerts/alert";
import type { PageConfig } from "../../page-config";
import type { WatchedLog } from "../../subgraph/entities";
import { surveyLogs, type Survey } from "../../survey";
import { dateTime, number, percent, quoted } from "../../wording";
import { AlertList, IndexerTrouble, ShowMore, Status } from "../parts/alerts";
import { Sparkline } from "../parts/bars";
import { Ago, Figures, Heading, LogLabel, Section } from "../parts/facts";
import { Empty, Loaded } from "../parts/states";
import { REFRESH_MS, useLoad } from "../use-load";

const ROWS = 50;

interface Row {
  log: WatchedLog;
  alerts: Alert[];
}

export function OverviewPage({ config }: { config: PageConfig }): VNode {
  const survey = useLoad((signal) => surveyLogs({ ...config, signal }), REFRESH_MS);
  return (
    <>
      <Heading title="Who pauses, and who went quiet">
        An AI system logs each decision, and pauses when it is in doubt. Its vendor anchors that log on chain,
        where anyone can see the pauses stop.
      </Heading>
      <Loaded load={survey} what="the logs">
        {(value) => <Overview survey={value} />}
      </Loaded>
    </>
  );
}

function Overview({ survey }: { survey: Survey }): VNode {
  const { logs, indexer } = survey;
  const [search, setSearch] = useState("");
  const all = useMemo(() => rowsOf(survey), [survey]);
  const words = search.trim().toLowerCase();
  const matches = ({ name, id, signer, model }: WatchedLog): boolean =>
    [name, model?.name ?? ""].some((text) => text.toLowerCase().includes(words)) ||
    // A log's id starts with its owner's address.
    [id, signer].some((hex) => hex.startsWith(words.startsWith("0x") ? words : `0x${words}`));
  const rows = all.filter(({ log }) => matches(log));
  const alerts = survey.alerts.filter(({ log }) => log);
  const total = (field: "records" | "pauses" | "anchorCount"): number =>
    logs.reduce((sum, log) => sum + log[field], 0);
  const critical = alerts.filter(({ severity }) => severity === "critical");
  const searchBox = (
    <input
      type="search"
      aria-label="Search by name, model, owner, signer or id"
      placeholder="Search name or owner"
      value={search}
      onInput={(event) => setSearch(event.currentTarget.value)}
    />
  );
  return (
    <>
      <IndexerTrouble alerts={survey.alerts} />
      {logs.length === 0 ? (
        <Empty title="No logs yet">
          A log appears here once a vendor runs <code>tml init</code> on this network. For example history,
          start a new one with <code>tml dev --seed</code>.
        </Empty>
      ) : (
        <>
          <Figures
            items={[
              [
                "Logs",
                number(logs.length),
                `${number(all.filter((row) => row.alerts.length).length)} with alerts`,
              ],
              ["Alerts", number(alerts.length), `${number(critical.length)} critical`],
              ["Records", number(total("records")), `in ${number(total("anchorCount"))} anchors`],
              ["Pauses", number(total("pauses")), `${percent(total("pauses"), total("records"))} of records`],
            ]}
          />
          {alerts.length > 0 && (
            <Section title="Alerts">
              <AlertList alerts={alerts} now={indexer.time} named />
            </Section>
          )}
          <Section title="Logs" aside={searchBox}>
            <p class="unseen" role="status">
              {words && `${rows.length} found`}
            </p>
            {rows.length > 0 ? (
              <LogTable rows={rows} now={indexer.time} />
            ) : (
              <Empty title="No log matches">Nothing is named or identified by {quoted(search.trim())}.</Empty>
            )}
          </Section>
        </>
      )}
      <p class="as-of">
        As of block {number(indexer.block)}, {dateTime(indexer.time)}. Anyone can open a log of any name: know
        a vendor by the owner's address.
      </p>
    </>
  );
}

/** Logs in the order of their most urgent alerts, then the rest by size. */
function rowsOf({ logs, alerts }: Survey): Row[] {
  const byLog = new Map<string | undefined, { rank: number; alerts: Alert[] }>();
  for (const [rank, alert] of alerts.entries()) {
    const entry = byLog.get(alert.log?.id) ?? { rank, alerts: [] };
    entry.alerts.push(alert);
    byLog.set(alert.log?.id, entry);
  }
  return logs
    .map((log) => ({ log, rank: alerts.length, alerts: [], ...byLog.get(log.id) }))
    .sort((a, b) => a.rank - b.rank || b.log.records - a.log.records);
}

function LogTable({ rows, now }: { rows: Row[]; now: number }): VNode {
  const [limit, setLimit] = useState(ROWS);
  return (
    <div class="card">
      <table class="logs">
        <thead>
          <tr>
            <th>Log and owner</th>
            <th>Status</th>
            <th>Pauses, last 48 hours</th>
            <th class="numeric">Records</th>
            <th class="numeric">Paused</th>
            <th class="numeric">Last anchor</th>
          </tr>
        </thead>
        <tbody>
          {rows.slice(0, limit).map(({ log, alerts }) => (
            <tr key={log.id}>
              <th scope="row">
                <LogLabel log={log} />
              </th>
              <td class="status">
                <Status log={log} alerts={alerts} />
              </td>
              <td class="trend">
                <Sparkline hours={log.hours} now={now} />
              </td>
              <td class="numeric" data-label="Records">
                {number(log.records)}
              </td>
              <td class="numeric" data-label="Paused">
                {percent(log.pauses, log.records)}
              </td>
              <td class="numeric" data-label="Last anchor">
                <Ago time={log.lastAnchorAt} now={now} />
              </td>
            </tr>
          ))}
        </tbody>
      </table>
      <ShowMore left={rows.length - limit} onClick={() => setLimit(limit + ROWS)} />
    </div>
  );
}
