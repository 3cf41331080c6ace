import { join } from "node:path";
import type { Network } from "../../chain/network";
import type { Hex } from "../../core/checkpoint";
import { initLedger } from "../../lantern/init";
import type { Draft } from "../../ledger/draft";
import { Ledger } from "../../ledger/ledger";

/** A made-up vendor, with a ledger and an open log. */
export interface Vendor {
  model: string;
  dir: string;
  logId: Hex;
}

export async function createVendor(folder: string, model: string, network: Network): Promise<Vendor> {
  const dir = join(folder, model);
  const { logId } = await initLedger(dir, { modelId: model, networks: [network] });
  return { model, dir, logId };
}

/** Runs `work` as the ledger's one writer. */
export async function withLedger<T>({ dir }: Vendor, work: (ledger: Ledger) => Promise<T>): Promise<T> {
  const ledger = await Ledger.open(dir);
  try {
    return await work(ledger);
  } finally {
    await ledger.close();
  }
}

/** Logs made-up decisions: a refusal for every ninth, and a pause for every `pauseEvery`th. */
export function logExamples(vendor: Vendor, count: number, pauseEvery = Infinity): Promise<unknown> {
  const drafts = Array.from({ length: count }, (_, at): Draft => {
    const input = `example request ${at + 1}`;
    if ((at + 1) % pauseEvery === 0) {
      const doubts = {
        uncertainty_vectors: ["Privacy against imminent harm"],
        human_rights_flag: ["UDHR Art. 12"],
      };
      return {
        input,
        decision_state: 0,
        context: { risk_score: 0.7, ...doubts, earth_protection_flag: null },
      };
    }
    return (at + 1) % 9 === 0
      ? { input, decision_state: -1, context: { risk_score: 0.95 } }
      : { input, decision_state: 1 };
  });
  return withLedger(vendor, (ledger) => Promise.all(drafts.map((draft) => ledger.append(draft))));
}
