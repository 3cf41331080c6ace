import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { ALERT_TITLES, type Alert } from "../../alerts/alert";
import type { WatchedLog } from "../../subgraph/entities";
import { number } from "../../wording";
import { Ago, LogLabel } from "./facts";
import { Failure } from "./states";

const AT_FIRST = 6;

export function IndexerTrouble({ alerts }: { alerts: Alert[] }): VNode | null {
  const alert = alerts.find(({ log }) => !log);
  return alert ? <Failure title={ALERT_TITLES[alert.kind]}>{alert.message}</Failure> : null;
}

export function AlertList({ alerts, now, named }: { alerts: Alert[]; now: number; named?: boolean }): VNode {
  const [limit, setLimit] = useState(AT_FIRST);
  return (
    <div class="card">
      <ul class={named ? "alerts named" : "alerts"}>
        {alerts.slice(0, limit).map(({ id, kind, severity, since, message, log }) => (
          <li key={id}>
            <span class={`sign ${severity}`} role="img" aria-label={severity}>
              {severity === "notice" ? "i" : "!"}
            </span>
            <div class="what">
              <strong>{ALERT_TITLES[kind]}</strong>{" "}
              <span class="muted">
                <Ago time={Date.parse(since) / 1_000} now={now} />
              </span>
              <p>{message}</p>
            </div>
            {named && log && <LogLabel log={log} />}
          </li>
        ))}
      </ul>
      <ShowMore left={alerts.length - limit} onClick={() => setLimit(limit + 50)} />
    </div>
  );
}

export function ShowMore({ left, onClick }: { left: number; onClick: () => void }): VNode | null {
  return left > 0 ? (
    <button class="more" onClick={onClick}>
      Show more ({number(left)} left)
    </button>
  ) : null;
}

/** The gravest of a log's alerts, or its state if it has none. */
export function Status({ log, alerts }: { log: WatchedLog; alerts: Alert[] }): VNode {
  const [gravest] = alerts;
  if (gravest) {
    return (
      <span class={`badge ${gravest.severity}`}>
        {ALERT_TITLES[gravest.kind]}
        {alerts.length > 1 && ` +${alerts.length - 1}`}
      </span>
    );
  }
  if (log.closedAt !== null) return <span class="badge">Closed</span>;
  return log.anchorCount === 0 ? (
    <span class="badge">No anchor yet</span>
  ) : (
    <span class="badge good">No alerts</span>
  );
}
