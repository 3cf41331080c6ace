/** Whole transactions on one local chain, from their receipts: ours, and those of the real EAS contract. */
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import easArtifact from "@ethereum-attestation-service/eas-contracts/artifacts/contracts/EAS.sol/EAS.json";
import registryArtifact from "@ethereum-attestation-service/eas-contracts/artifacts/contracts/SchemaRegistry.sol/SchemaRegistry.json";
import { encodeDeployData, encodeFunctionData, size } from "viem";
import { anchorBatch } from "../../src/chain/anchor";
import { anchorsIn } from "../../src/chain/anchor-events";
import { anchorCheckpointsCall, signCheckpoint } from "../../src/chain/checkpoints";
import type { Receipt } from "../../src/chain/rpc-values";
import type { ContractCall } from "../../src/chain/submitter";
import { directCall } from "../../src/chain/write";
import { toHex } from "../../src/core/bytes";
import type { Hex } from "../../src/core/checkpoint";
import { sha256 } from "../../src/core/sha256";
import { RelayerClient, startRelayer } from "../../src/relayer";
import { verifyProof } from "../../src/verify";
import { startChain, type TestChain } from "../../test/support/chain";
import { tempFolder } from "../../test/support/folder";
import { Vendor } from "../../test/support/vendor";

/** For each item of a transaction, rounded up. */
export interface Cost {
  gas: number;
  calldataBytes: number;
}

export type GasFigures = Record<
  "direct" | "directLongId" | "witnessed" | "pooled" | "easTimestamp" | "easMultiTimestamp",
  Cost
>;

const ITEMS = 100;
const ROUND_MS = 600_000;
const ROOTS = Array.from({ length: ITEMS }, (_, n) => toHex(sha256(`root ${n}`)));
const LONE_ROOT = toHex(sha256("root"));

export async function measureGas(): Promise<GasFigures> {
  const chain = await startChain();
  try {
    return {
      direct: await direct(chain, "batch-1024"),
      directLongId: await direct(chain, "123e4567-e89b-42d3-a456-426614174000"),
      witnessed: await witnessed(chain),
      pooled: await pooled(chain),
      ...(await eas(chain)),
    };
  } finally {
    await chain.close();
  }
}

async function costOf({ connection }: TestChain, transaction: Hex, items: number): Promise<Cost> {
  const { input } = await connection.request<{ input: Hex }>("eth_getTransactionByHash", transaction);
  const receipt = await connection.receipt(transaction);
  assert.ok(receipt?.succeeded, "a transaction failed");
  return { gas: Math.ceil(receipt.gasUsed / items), calldataBytes: Math.ceil(size(input) / items) };
}

async function direct(chain: TestChain, batchId: string): Promise<Cost> {
  const call = directCall(chain.network, anchorBatch(LONE_ROOT, batchId, "LIT"));
  const { transaction, logs } = await chain.payer.submit(call);
  assert.equal(logs.length, 2, "a direct anchor emits TMLBatch and its companion");
  return costOf(chain, transaction, 1);
}

/** Each log has an owner and a signer of its own, and grows from 43,691 entries to 65,536. */
async function witnessed(chain: TestChain): Promise<Cost> {
  const { network } = chain;
  const logs = await Promise.all(Array.from({ length: ITEMS }, () => chain.openLog()));
  const history = new Vendor(network);
  async function anchorAt(entries: number): Promise<Receipt> {
    const from = history.latest.size;
    const next = history.seal(entries - from - 1, 1);
    const proof = history.prove(from).map(toHex);
    assert.equal(proof.length, from === 0 ? 0 : 17);
    const items = logs.map(async ({ id, signer }) => {
      const checkpoint = await signCheckpoint(network, signer, { ...next, sealedAt: Date.now(), logId: id });
      return { checkpoint, from, proof };
    });
    const receipt = await chain.payer.submit(anchorCheckpointsCall(network, await Promise.all(items)));
    assert.equal(anchorsIn(network, receipt.logs).length, ITEMS, "a checkpoint was rejected");
    return receipt;
  }
  await anchorAt(0xaaab);
  return costOf(chain, (await anchorAt(2 ** 16)).transaction, ITEMS);
}

/** The roots go to a relayer over HTTP, and each one's proof is verified against the chain. */
async function pooled(chain: TestChain): Promise<Cost> {
  const { network } = chain;
  let now = Date.now();
  const options = { network, account: await chain.newAccount(), database: tempFolder(), pollMs: 50 };
  const relayer = await startRelayer({ ...options, roundMs: ROUND_MS, now: () => now, logLevel: "silent" });
  try {
    const client = new RelayerClient(relayer.url);
    await client.submitRoots(ROOTS);
    now += ROUND_MS;
    for (
      const deadline = Date.now() + 60_000;
      (await client.root(ROOTS[0] ?? "")).proof.anchors.length === 0;
    ) {
      assert.ok(Date.now() < deadline, "the relayer anchored no pool");
      await sleep(50);
    }
    const transactions = new Set<Hex>();
    for (const root of ROOTS) {
      const { proof } = await client.root(root);
      const { checks } = await verifyProof(proof, { network });
      assert.ok(
        checks.some(({ name, status }) => name === "evm" && status === "verified"),
        JSON.stringify(checks),
      );
      for (const { transaction } of proof.anchors) transactions.add(transaction);
    }
    assert.equal(transactions.size, 1, "the roots did not share one transaction");
    return await costOf(chain, [...transactions][0] as Hex, ITEMS);
  } finally {
    await relayer.close();
  }
}

async function eas(chain: TestChain): Promise<Pick<GasFigures, "easTimestamp" | "easMultiTimestamp">> {
  const { abi, bytecode } = easArtifact;
  const registry = await deploy(chain, registryArtifact.bytecode as Hex);
  const to = await deploy(chain, encodeDeployData({ abi, bytecode: bytecode as Hex, args: [registry] }));
  async function stamp(functionName: string, argument: unknown, items: number): Promise<Cost> {
    const data = encodeFunctionData({ abi, functionName, args: [argument] });
    const { transaction, logs } = await chain.payer.submit({ to, data });
    assert.equal(logs.length, items, "EAS did not timestamp every root");
    return costOf(chain, transaction, items);
  }
  return {
    easTimestamp: await stamp("timestamp", `0x${LONE_ROOT}`, 1),
    easMultiTimestamp: await stamp(
      "multiTimestamp",
      ROOTS.map((root) => `0x${root}`),
      ITEMS,
    ),
  };
}

async function deploy({ payer, connection }: TestChain, data: Hex): Promise<Hex> {
  const { transaction } = await payer.submit({ data } as ContractCall);
  return (await connection.request<{ contractAddress: Hex }>("eth_getTransactionReceipt", transaction))
    .contractAddress;
}
