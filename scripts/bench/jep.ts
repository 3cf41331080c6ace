/** Open verification of JEP receipts, from text to verdict. Usage: tsx scripts/bench/jep.ts */
import { digest, issueReceipt, keySigner, verifyChain } from "../../src/protocols/jep";

export interface Timing {
  medianMs: number;
  p99Ms: number;
  /** The mean, over all of the process's threads. Other load on the machine hardly changes it. */
  cpuMs: number;
}

export interface JepTimings {
  receipt: Timing;
  /** A judgment, and an offer and its acceptance for each of ten levels: 21 receipts. */
  chain: Timing;
}

async function chainText(levels: number): Promise<string> {
  let signer = keySigner();
  const lines = [(await issueReceipt([], { type: "judge", what: digest("finding") }, { signer })).jws];
  for (let level = 0; level < levels; level++) {
    const next = keySigner();
    lines.push((await issueReceipt(lines, { type: "propose", to: next.id }, { signer })).jws);
    lines.push((await issueReceipt(lines, { type: "accept" }, { signer: next })).jws);
    signer = next;
  }
  return lines.join("\n");
}

async function measure(levels: number, runs: number): Promise<Timing> {
  const text = await chainText(levels);
  const timed = async (): Promise<number> => {
    const start = performance.now();
    const { result, depth } = await verifyChain(text);
    if (result !== "VALID" || depth !== levels) throw new Error(`the chain is ${result} at depth ${depth}`);
    return performance.now() - start;
  };
  for (let run = 0; run < runs / 2; run++) await timed();
  const times: number[] = [];
  const before = process.cpuUsage();
  for (let run = 0; run < runs; run++) times.push(await timed());
  const { user, system } = process.cpuUsage(before);
  times.sort((a, b) => a - b);
  const at = (share: number): number => times[Math.floor(share * runs)] as number;
  return { medianMs: at(0.5), p99Ms: at(0.99), cpuMs: (user + system) / 1_000 / runs };
}

/** Ed25519 and `did:key`. The verifier caches nothing, so each run resolves and imports every key again. */
export async function measureJep(): Promise<JepTimings> {
  return { receipt: await measure(0, 1_000), chain: await measure(10, 200) };
}

if (require.main === module) void measureJep().then(console.table);
