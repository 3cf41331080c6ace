import type { Figures } from "./parts";
import { BUDGET_MS, rounded } from "./statistics";

/** One figure beside its target. */
export type Target = { figure: string; value: number; met: boolean } & (
  { atMost: number } | { atLeast: number }
);

/** The figures that a script is most likely to want. Each is absent if its part did not run. */
export function headlines({ latency, throughput, gas }: Figures): Record<string, number | undefined> {
  return {
    overheadP50Ms: latency?.overheadP50Ms,
    throughputVsMemoryBaseline: throughput?.baselines.tuned.ratio,
    gasDirect: gas?.direct.gas,
    gasWitnessedPerLog: gas?.witnessed.gas,
    gasPooledPerRoot: gas?.pooled.gas,
  };
}

/** Holds whatever was measured to its target. */
export function targetsOf({ latency, throughput, gates, gas, jep, relayer, scale = [] }: Figures): Target[] {
  const targets: Target[] = [];
  const most = (figure: string, value: number | undefined, atMost: number): unknown =>
    value !== undefined && targets.push({ figure, value: shown(value), atMost, met: value <= atMost });
  const least = (figure: string, value: number | undefined, atLeast: number): unknown =>
    value !== undefined && targets.push({ figure, value: shown(value), atLeast, met: value >= atLeast });

  most("Decision, less a bare flush, p50 (ms)", latency?.overheadP50Ms, 0.1);
  most("Decision with all gates, p99 (ms)", gates?.all?.decision.p99, BUDGET_MS);
  most("Decision with all gates, p99.9 (ms)", gates?.all?.decision.p999, BUDGET_MS);
  least("Throughput over the memory baseline", throughput?.baselines.tuned.ratio, 2);
  most("Gas, direct", gas?.direct.gas, 30_000);
  most("Gas, witnessed, a log", gas?.witnessed.gas, 55_000);
  most("Gas, pooled, a root", gas?.pooled.gas, 400);
  most("JEP, one receipt (ms)", jep?.receipt.medianMs, 1);
  most("JEP, ten levels (ms)", jep?.chain.medianMs, 12);
  least("Relayer, checkpoints a second", relayer?.checkpoints.perSecond, 500);
  least("Relayer, roots a second", relayer?.roots.perSecond, 5_000);
  for (const { records, write, warm, cold = warm, audit } of scale) {
    const name = `${records.toLocaleString("en")} records`;
    most(`${name}, opening (ms)`, Math.max(warm.ms, cold.ms), 1_000);
    most(`${name}, a proof, p50 (ms)`, Math.max(warm.proof.p50, cold.proof.p50), 5);
    most(
      `${name}, peak memory (MB)`,
      Math.max(...[write, warm, cold, audit].map(({ peakMB }) => peakMB)),
      250,
    );
  }
  const [small, large] = scale.map(({ records, audit }) => audit.ms / records);
  most("Audit time a record, large over small", small && large && large / small, 1.25);
  return targets;
}

function shown(value: number): number {
  return Number.isInteger(value) ? value : rounded(value);
}
