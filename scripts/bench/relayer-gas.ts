/** The gas and calldata of what a relayer sends, from its receipts. Usage: tsx scripts/bench/relayer-gas.ts */
import { setTimeout as sleep } from "node:timers/promises";
import { size } from "viem";
import { signCheckpoint } from "../../src/chain/checkpoints";
import { sendWrite } from "../../src/chain/send";
import type { Hex } from "../../src/core/checkpoint";
import { RelayerClient, startRelayer } from "../../src/relayer";
import { startChain } from "../../test/support/chain";
import { tempFolder } from "../../test/support/folder";
import { Vendor } from "../../test/support/vendor";

export type Costs = Record<string, { gas: number; bytes: number }>;

const ROUND_MS = 600_000;
const LOGS = 50;

/** Costs for each item. The logs have 100,000 entries and grow by 1,000 a round, which sets the proofs' length. */
export async function measureRelayerGas(): Promise<Costs> {
  const chain = await startChain();
  const { network, connection } = chain;
  let now = Date.now();
  const options = { network, account: await chain.newAccount(), database: tempFolder(), pollMs: 50 };
  const relayer = await startRelayer({ ...options, roundMs: ROUND_MS, now: () => now, logLevel: "silent" });
  const client = new RelayerClient(relayer.url);
  const costs: Costs = {};

  async function note(
    name: string,
    items: number,
    mined: () => Promise<{ transaction: Hex } | undefined>,
  ): Promise<void> {
    let place;
    while (!(place = await mined())) await sleep(50);
    const { input } = await connection.request<{ input: Hex }>("eth_getTransactionByHash", place.transaction);
    const gas = (await connection.receipt(place.transaction))?.gasUsed ?? Number.NaN;
    costs[name] = { gas: Math.round(gas / items), bytes: Math.round(size(input) / items) };
  }

  const history = new Vendor(network);
  async function round(name: string, vendors: Vendor[], records: number): Promise<void> {
    const checkpoint = history.seal(records - 1);
    for (const { id, signer } of vendors) {
      await client.submitCheckpoint(
        await signCheckpoint(network, signer, { ...checkpoint, logId: id }),
        (from) => history.prove(from),
      );
    }
    now += ROUND_MS;
    await note(
      name,
      vendors.length,
      async () => (await client.anchors((vendors[0] as Vendor).id, checkpoint.size - 1))[0],
    );
  }

  try {
    const vendors = Array.from({ length: LOGS }, () => new Vendor(network));
    for (const { owner, opening } of vendors) {
      await note("opening a log", 1, () =>
        sendWrite(connection, opening, { signer: owner, submitter: client }),
      );
    }
    await round(`first anchor, ${LOGS} logs a round`, vendors, 100_000);
    await round(`anchor, ${LOGS} logs a round`, vendors, 1_000);
    await round("anchor, alone", vendors.slice(0, 1), 1_000);
    const roots = Array.from({ length: 100 }, (_, n) => n.toString(16).padStart(64, "0"));
    await client.submitRoots(roots);
    now += ROUND_MS;
    await note(
      "pooled root, 100 a round",
      roots.length,
      async () => (await client.root(roots[0] as string)).proof.anchors[0],
    );
    return costs;
  } finally {
    await relayer.close();
    await chain.close();
  }
}

if (require.main === module) void measureRelayerGas().then(console.table);
