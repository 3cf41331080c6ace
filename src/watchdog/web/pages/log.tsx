import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { PageConfig } from "../../page-config";
import { SubgraphClient } from "../../subgraph/client";
import type { Activity, WatchedLog } from "../../subgraph/entities";
import { readHistory, type LogHistory, type Milestone } from "../../subgraph/history";
import { surveyLogs, type Survey } from "../../survey";
import { ago, counted, dateTime, DAY, HOUR, number, percent, shortHex, visible } from "../../wording";
import { AlertList, IndexerTrouble, ShowMore } from "../parts/alerts";
import { Chart } from "../parts/chart";
import { Ago, Facts, Figures, Heading, HexLink, Section } from "../parts/facts";
import { Empty, Loaded } from "../parts/states";
import { fillPeriods } from "../series";
import { REFRESH_MS, useLoad } from "../use-load";

const RANGES = {
  Day: { step: HOUR, count: 24 },
  Week: { step: HOUR, count: 168 },
  Month: { step: DAY, count: 30 },
  Year: { step: DAY, count: 365 },
};

export function LogPage({ config, id }: { config: PageConfig; id: string }): VNode {
  const load = useLoad(async (signal) => {
    const survey = await surveyLogs({ ...config, only: [id], signal });
    const [log] = survey.logs;
    const client = new SubgraphClient(config.subgraphUrl, signal);
    return { survey, log, history: log && (await readHistory(client, log, survey.indexer.block)) };
  }, REFRESH_MS);
  return (
    <Loaded load={load} what="the log">
      {({ survey, log, history }) => (
        <>
          <IndexerTrouble alerts={survey.alerts} />
          {log && history ? (
            <Log survey={survey} log={log} history={history} />
          ) : (
            <Empty title="No such log">
              No log with this id had been opened by block {number(survey.indexer.block)}.{" "}
              <a href="#/">See all logs</a>
            </Empty>
          )}
        </>
      )}
    </Loaded>
  );
}

function Log({ survey, log, history }: { survey: Survey; log: WatchedLog; history: LogHistory }): VNode {
  const now = survey.indexer.time;
  const alerts = survey.alerts.filter((alert) => alert.log);
  const profile = log.model?.profiles[0];
  const silent = counted(log.records - log.recordsAtLastLit, "record");
  return (
    <>
      <Heading title={visible(log.name)}>
        Owned by <HexLink to="key" hex={log.owner} />
      </Heading>
      {alerts.length > 0 && <AlertList alerts={alerts} now={now} />}
      <Figures
        items={[
          ["Records", number(log.records), `since ${dateTime(log.openedAt).slice(0, 10)}`],
          ["Pauses", number(log.pauses), `${percent(log.pauses, log.records)} of records`],
          ["Last pause", ago(log.lastLitAt, now), `${silent} since`],
          [
            "Last anchor",
            ago(log.lastAnchorAt, now),
            `${number(log.litCount)} of ${number(log.anchorCount)} LIT`,
          ],
        ]}
      />
      {log.anchorCount > 0 ? (
        <PausesOverTime history={history} openedAt={log.openedAt} now={now} />
      ) : (
        <Empty title="No anchor yet">The chart starts with this log's first checkpoint.</Empty>
      )}
      <div class="columns">
        <Section title="History">
          <Timeline milestones={history.milestones} />
        </Section>
        <Section title="Identity">
          <div class="card">
            <Facts
              items={{
                "Log id": <code>{log.id}</code>,
                Signer: <HexLink to="key" hex={log.signer} />,
                Root: log.size > 0 && <code>{log.root}</code>,
                Model: log.model ? <bdi>{visible(log.model.name)}</bdi> : "None is linked",
                Profile: profile && `Version ${profile.version}, valid until ${dateTime(profile.expiryTick)}`,
                Drift: log.model && log.model.drift.toLowerCase(),
                Continues: log.predecessor && <HexLink to="log" hex={log.predecessor.id} />,
                "Continued in": log.successor && <HexLink to="log" hex={log.successor.id} />,
              }}
            />
          </div>
        </Section>
      </div>
      {log.anchorCount > 0 && <LatestAnchors anchors={history.anchors} now={now} />}
      <p class="as-of">
        As of block {number(survey.indexer.block)}, {dateTime(now)}. An anchor is LIT if it holds a new pause.
      </p>
    </>
  );
}

function PausesOverTime({
  history,
  openedAt,
  now,
}: {
  history: LogHistory;
  openedAt: number;
  now: number;
}): VNode {
  const [range, setRange] = useState<keyof typeof RANGES>(now - openedAt < DAY ? "Day" : "Week");
  const { step, count } = RANGES[range];
  const lived = Math.floor(now / step) - Math.floor(openedAt / step) + 1;
  const shown = Math.min(count, Math.max(24, lived));
  const periods = fillPeriods(step === DAY ? history.days : history.hours, step, shown, now);
  const ranges = (
    <div class="segments" role="group" aria-label="Range">
      {(Object.keys(RANGES) as (typeof range)[]).map((name) => (
        <button aria-pressed={name === range} onClick={() => setRange(name)}>
          {name}
        </button>
      ))}
    </div>
  );
  return (
    <Section title="Pauses over time" aside={ranges}>
      <Chart key={range} periods={periods} step={step} milestones={history.milestones} />
    </Section>
  );
}

function Timeline({ milestones }: { milestones: Milestone[] }): VNode {
  const [limit, setLimit] = useState(8);
  return (
    <div class="card">
      <ol class="timeline">
        {milestones.slice(0, limit).map(({ kind, time, title, detail }) => (
          <li>
            <span class={`mark ${kind}`} />
            <div>
              <strong>{title}</strong> <span class="muted">{dateTime(time)}</span>
              <p>{detail}</p>
            </div>
          </li>
        ))}
      </ol>
      <ShowMore left={milestones.length - limit} onClick={() => setLimit(limit + 50)} />
    </div>
  );
}

function LatestAnchors({ anchors, now }: Pick<Activity, "anchors"> & { now: number }): VNode {
  return (
    <Section title="Latest anchors">
      <div class="card">
        <table>
          <thead>
            <tr>
              <th>When</th>
              <th>Lantern</th>
              <th class="numeric">Records</th>
              <th class="numeric">Pauses</th>
              <th class="numeric wide">Log size</th>
              <th class="numeric wide">Transaction</th>
            </tr>
          </thead>
          <tbody>
            {anchors.map(({ timestamp, lit, newRecords, newPauses, size, transaction }) => (
              <tr>
                <td>
                  <Ago time={timestamp} now={now} />
                </td>
                <td>
                  <span class={lit ? "badge warning" : "badge"}>{lit ? "LIT" : "DIM"}</span>
                </td>
                <td class="numeric">+{number(newRecords)}</td>
                <td class="numeric">+{number(newPauses)}</td>
                <td class="numeric wide">{number(size)}</td>
                <td class="numeric wide">
                  <code title={transaction}>{shortHex(transaction)}</code>
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </Section>
  );
}
