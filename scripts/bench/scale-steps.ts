/** Each step runs in a process of its own, so that its peak memory is its own. */
import assert from "node:assert/strict";
import { Ledger } from "../../src/ledger";
import { checkLedger, checkProof, type Claim } from "./checks";
import { latencyOf, rounded, timed, type Latency } from "./statistics";
import { keepInFlight, recordOf } from "./workload";

/** `peakMB` is the most resident memory of the whole process, with Node and the TypeScript loader. */
export interface Step {
  ms: number;
  peakMB: number;
}

const PROOFS = 1_000;

function step(ms: number): Step {
  return { ms: rounded(ms), peakMB: Math.ceil((process.resourceUsage().maxRSS * 1_024) / 1e6) };
}

export async function write(dir: string, records: number): Promise<Step & Claim & { bytes: number }> {
  const ledger = await Ledger.create(dir);
  const [, ms] = await timed(() => keepInFlight(records, (n) => ledger.append(recordOf(n + 1))));
  await ledger.seal();
  const root = ledger.reader.root();
  const bytes = ledger.reader.segments().reduce((sum, segment) => sum + segment.bytes, 0);
  await ledger.close();
  return { ...step(ms), root, records, bytes };
}

/** Opens the ledger, then finds records from all over it by `sequence_id` and proves them. `ms` is the opening. */
export async function prove(dir: string, { root, records }: Claim): Promise<Step & { proof: Latency }> {
  const [ledger, ms] = await timed(() => Ledger.open(dir));
  const { reader } = ledger;
  assert.equal(reader.root(), root, "the ledger opened with another root");
  const times = [];
  for (let n = 1; n <= PROOFS; n++) {
    // Multiples of the golden ratio spread evenly, and no two in a row are near.
    const sequenceId = 1 + Math.floor(((n * 0.618033988749895) % 1) * records);
    const start = performance.now();
    const { index } = reader.record(sequenceId) ?? assert.fail(`record ${sequenceId} is missing`);
    const inclusion = reader.inclusion(index);
    times.push(performance.now() - start);
    checkProof(recordOf(sequenceId), index, inclusion, root);
  }
  await ledger.close();
  return { ...step(ms), proof: latencyOf(times) };
}

export async function audit(dir: string, claim: Claim): Promise<Step> {
  const [, ms] = await timed(() => checkLedger(dir, claim));
  return step(ms);
}
