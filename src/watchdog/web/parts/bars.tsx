import type { VNode } from "preact";
import type { Period } from "../../subgraph/entities";
import { HOUR, number } from "../../wording";
import { fillPeriods } from "../series";

/** Bars that stretch to fill their box. Anything above zero stays visible. */
export function Bars({
  values,
  top,
  kind,
}: {
  values: number[];
  top: number;
  kind: "pauses" | "records";
}): VNode {
  const path = values
    .map((value, at) =>
      value > 0 ? `M${at + 0.12} 100v-${Math.max(1.5, (100 * value) / top)}h.76V100z` : "",
    )
    .join("");
  return (
    <svg
      class={`bars ${kind}`}
      viewBox={`0 0 ${values.length} 100`}
      preserveAspectRatio="none"
      aria-hidden="true"
    >
      <path d={path} />
    </svg>
  );
}

/** Two days of pauses, over a strip that shows the hours in which records were anchored. */
export function Sparkline({ hours, now }: { hours: Period[]; now: number }): VNode {
  const periods = fillPeriods(hours, HOUR, 48, now);
  const pauses = periods.map((period) => period.pauses);
  const active = periods.map(({ records }) => (records > 0 ? 1 : 0));
  const sum = (values: number[]): string => number(values.reduce((a, b) => a + b));
  return (
    <div
      class="sparkline"
      role="img"
      aria-label={`${sum(pauses)} pauses; records in ${sum(active)} of 48 hours`}
    >
      <Bars values={pauses} top={Math.max(...pauses)} kind="pauses" />
      <Bars values={active} top={1} kind="records" />
    </div>
  );
}
