import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Period } from "../../subgraph/entities";
import type { Milestone } from "../../subgraph/history";
import { counted, dateTime, DAY, isoTime, number, percent } from "../../wording";
import { axisTop } from "../series";
import { Bars } from "./bars";

const COMPACT = new Intl.NumberFormat("en-US", { notation: "compact" });
const DATE = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });
const MARKED: Milestone["kind"][] = ["rotation", "revocation", "fork", "closed"];
const MOVES: Record<string, number> = {
  ArrowLeft: -1,
  ArrowDown: -1,
  ArrowRight: 1,
  ArrowUp: 1,
  PageDown: -24,
  PageUp: 24,
  Home: -Infinity,
  End: Infinity,
};

/** Pauses and records on one time axis. To a keyboard or screen reader it is a slider over the periods. */
export function Chart(props: { periods: Period[]; step: number; milestones: Milestone[] }): VNode {
  const { periods, step } = props;
  const last = periods.length - 1;
  const [chosen, setChosen] = useState<number>();
  const choose = (at: number): void => setChosen(Math.min(last, Math.max(0, at)));
  const cursor = chosen ?? last;
  const rows = periods.map((period) => {
    const events = props.milestones.filter(
      ({ kind, time }) => MARKED.includes(kind) && time >= period.start && time < period.start + step,
    );
    const marks = [...new Map(events.map((event) => [event.kind, event])).values()];
    const when = step === DAY ? isoTime(period.start).slice(0, 10) : dateTime(period.start);
    return { ...period, marks, when, summary: summarize(period, marks) };
  });
  const legend = new Map(rows.flatMap(({ marks }) => marks.map(({ kind, title }) => [kind, title])));
  const place = (at: number): { left: string } => ({ left: `${(100 * (at + 0.5)) / periods.length}%` });
  const point = (event: PointerEvent): void => {
    const { left, width } = (event.currentTarget as Element).getBoundingClientRect();
    choose(Math.floor(((event.clientX - left) / width) * periods.length));
  };
  const press = (event: KeyboardEvent): void => {
    const move = MOVES[event.key];
    if (move === undefined) return;
    event.preventDefault();
    choose(cursor + move);
  };
  return (
    <div class="card chart">
      <div class="chart-head" aria-hidden="true">
        <p>
          <strong>{rows[cursor]?.when}</strong> <span class="muted">{rows[cursor]?.summary}</span>
        </p>
        <ul class="legend">
          {[["pauses", "Pauses"], ["records", "Records"], ...legend].map(([kind, title]) => (
            <li>
              <span class={`mark ${kind}`} />
              {title}
            </li>
          ))}
        </ul>
      </div>
      <div
        class="plot"
        role="slider"
        tabIndex={0}
        aria-label={`Pauses and records per ${step === DAY ? "day" : "hour"}`}
        aria-valuemin={0}
        aria-valuemax={last}
        aria-valuenow={cursor}
        aria-valuetext={`${rows[cursor]?.when}: ${rows[cursor]?.summary}`}
        onKeyDown={press}
        onPointerMove={point}
        onPointerDown={point}
      >
        <Panel kind="pauses" values={periods.map(({ pauses }) => pauses)} />
        <Panel kind="records" values={periods.map(({ records }) => records)} />
        {rows.flatMap(({ marks }, at) =>
          marks.map(({ kind }) => (
            <span class={`marker ${kind}`} style={place(at)}>
              <span class={`mark ${kind}`} />
            </span>
          )),
        )}
        {chosen !== undefined && <span class="cursor" style={place(cursor)} />}
        {ticks(periods, step).map(({ at, label }) => (
          <span class="tick" style={place(at)}>
            {label}
          </span>
        ))}
      </div>
      <details>
        <summary>Show as a table</summary>
        <div class="scroll" tabIndex={0} role="group" aria-label="The chart's values">
          <table>
            <thead>
              <tr>
                <th>From</th>
                <th class="numeric">Pauses</th>
                <th class="numeric">Records</th>
                <th>Events</th>
              </tr>
            </thead>
            <tbody>
              {rows.toReversed().map(({ when, pauses, records, marks }) => (
                <tr>
                  <th scope="row">{when}</th>
                  <td class="numeric">{number(pauses)}</td>
                  <td class="numeric">{number(records)}</td>
                  <td>{marks.map(({ title }) => title).join(", ")}</td>
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      </details>
    </div>
  );
}

function Panel({ kind, values }: { kind: "pauses" | "records"; values: number[] }): VNode {
  const top = axisTop(values);
  return (
    <div class={`panel ${kind}`}>
      {(kind === "pauses" ? [1, 0.5, 0] : [1, 0]).map((share) => (
        <span class="level" style={{ bottom: `${100 * share}%` }}>
          <span>{COMPACT.format(top * share)}</span>
        </span>
      ))}
      <Bars values={values} top={top} kind={kind} />
    </div>
  );
}

function summarize({ records, pauses }: Period, marks: Milestone[]): string {
  const counts = `${counted(pauses, "pause")} in ${counted(records, "record")} (${percent(pauses, records)})`;
  return [records > 0 ? counts : "no records anchored", ...marks.map(({ title }) => title)].join(". ");
}

/** At most six labels, at round times. */
function ticks(periods: Period[], step: number): { at: number; label: string }[] {
  const every = [6, 12, 24, 48].find((count) => step < DAY && periods.length <= 6 * count);
  const stride = (every ?? Math.ceil(periods.length / 6)) * step;
  return periods.flatMap(({ start }, at) => {
    const label = start % DAY === 0 ? DATE.format(start * 1_000) : isoTime(start).slice(11, 16);
    return start % stride === 0 ? [{ at, label }] : [];
  });
}
