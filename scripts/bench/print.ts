import type { LatencyFigures } from "./latency";
import type { Figures } from "./parts";
import type { Target } from "./targets";

/** The report as tables, for a terminal. */
export function print(
  { latency, throughput, gates, gas, jep, pqai, relayer, scale }: Figures,
  targets: Target[],
): void {
  if (latency) table("One decision at a time (ms)", { bare: latency.bare, decision: latency.decision });
  if (gates)
    table("With gates and the slow lane (ms)", Object.fromEntries(Object.entries(gates).flatMap(gateRows)));
  if (throughput) {
    const { baselines, ledger, controller } = throughput;
    const ours = { ledger: { perSecond: ledger }, controller: { perSecond: controller } };
    table("Durable records, 1,024 in flight, and the baselines in memory", { ...ours, ...baselines });
  }
  if (gas) table("Gas and calldata for each item", gas);
  if (jep) table("JEP's open verification", jep);
  if (pqai) {
    const { weightsMBPerSecond, ...rows } = pqai;
    table(`PQAI (ms), which hashes weights at ${weightsMBPerSecond} MB a second`, rows);
  }
  if (relayer)
    table(`One relayer on ${relayer.database}`, { checkpoints: relayer.checkpoints, roots: relayer.roots });
  for (const { records, bytes, write, audit, warm, cold } of scale ?? []) {
    const opening = ({ proof, ...step } = warm): object => ({
      ...step,
      proofP50: proof.p50,
      proofP99: proof.p99,
    });
    const rows = { write, audit, "open, warm": opening(warm), ...(cold && { "open, cold": opening(cold) }) };
    table(`A ledger of ${records.toLocaleString("en")} records, ${Math.round(bytes / 1e6)} MB (ms)`, rows);
  }
  if (targets.length > 0)
    table("Targets", Object.fromEntries(targets.map(({ figure, ...row }) => [figure, row])));
}

function gateRows([set, { decision, bare }]: [string, LatencyFigures]): [string, object][] {
  return [
    [set, decision],
    [`${set}, bare`, bare],
  ];
}

function table(title: string, rows: object): void {
  console.log(`\n${title}`);
  console.table(rows);
}
