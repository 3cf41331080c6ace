import { dataLength, hexlify, id, toUtf8Bytes, type ContractTransactionResponse } from "ethers";
import { ethers } from "hardhat";
import { MemoryTree, treeRoot } from "../../../src/core/tree";
import { proveConsistency } from "../../../src/core/tree-proof";
import { delegateChain, delegationIdOf, termsFor } from "./delegation";
import { Drift, Outcome, Permission } from "./enums";
import { goodModel, profileV } from "./model";
import { domainOf, sendSigned } from "./signing";
import { deploySystem, keyIdOf, logIdOf, NONE, revoke, type Account, type System } from "./system";
import { signCheckpoint } from "./vendor-log";

export interface GasRow {
  gas: number;
  calldataBytes?: number;
  target?: number;
}
type Rows = Record<string, GasRow>;

const FULL_SIZE = 2 ** 16;
const CHECK_TARGET = 6_000;

/** The whole transaction's cost, shared among `items`. */
async function cost(sent: Promise<ContractTransactionResponse>, items = 1): Promise<GasRow> {
  const transaction = await sent;
  const gas = Number((await transaction.wait())?.gasUsed);
  return { gas: Math.ceil(gas / items), calldataBytes: Math.ceil(dataLength(transaction.data) / items) };
}

async function direct({ anchor }: System): Promise<Rows> {
  const anchorAs = (batchId: string) => cost(anchor.anchorBatch(id("root"), batchId, "LIT"));
  return {
    "direct anchor, 10-byte batch id": { ...(await anchorAs("batch-1024")), target: 30_000 },
    "direct anchor, 32-byte batch id": await anchorAs("b".repeat(32)),
    "direct anchor, 36-byte batch id": await anchorAs("b".repeat(36)),
  };
}

/** Takes `count` logs, each with an owner and a signer of its own, from `fromSize` to `FULL_SIZE`. */
async function witnessed(tree: MemoryTree, count: number, fromSize: number): Promise<GasRow> {
  const { anchor, relayer } = await deploySystem();
  const domain = await domainOf(anchor);
  const logs: { logId: string; key: Account }[] = [];
  for (let index = 0; index < count; index++) {
    const [owner, key] = ["owner", "signer"].map(
      (role) => new ethers.Wallet(id(`${role} ${index}`), relayer.provider) as unknown as Account,
    ) as [Account, Account];
    await sendSigned(anchor, owner, "openLog", "main", key.address, NONE);
    logs.push({ logId: logIdOf(owner, "main"), key });
  }
  const round = async (from: number, size: number, batch: number) => {
    const root = hexlify(treeRoot(tree, size));
    const proof = from === 0 ? [] : proveConsistency(tree, from, size).map(hexlify);
    if (from > 0 && proof.length !== 17) throw new Error(`the proof has ${proof.length} hashes, not 17`);
    const counts = {
      size,
      root,
      batch,
      records: size - batch,
      pauses: batch,
      sealedAt: Date.UTC(2026, 0, 1),
    };
    const submissions = [];
    for (const { logId, key } of logs) {
      const checkpoint = { logId, ...counts };
      submissions.push({
        checkpoint,
        fromSize: from,
        proof,
        signature: await signCheckpoint(key, domain, checkpoint),
      });
    }
    const outcomes = await anchor.anchorCheckpoints.staticCall(submissions);
    if (outcomes.some((outcome) => outcome !== BigInt(Outcome.Anchored)))
      throw new Error("a checkpoint was rejected");
    return anchor.anchorCheckpoints(submissions);
  };
  await round(0, fromSize, 100);
  return cost(round(fromSize, FULL_SIZE, 101), count);
}

async function witnessedRows(): Promise<Rows> {
  const tree = new MemoryTree(Array.from({ length: FULL_SIZE }, (_, index) => toUtf8Bytes(`leaf ${index}`)));
  // A proof's hash is used twice where the old size has a one bit.
  const [halfOnes, mostOnes] = [0xaaab, 0xfffd];
  return {
    "witnessed anchor, each of 100 logs, 17 hashes": {
      ...(await witnessed(tree, 100, halfOnes)),
      target: 55_000,
    },
    "witnessed anchor, each of 100 logs, 17 hashes, dearest shape": await witnessed(tree, 100, mostOnes),
    "witnessed anchor, 1 log, 17 hashes": await witnessed(tree, 1, halfOnes),
  };
}

async function checks(system: System): Promise<Rows> {
  const { owner, signer, stranger, agent, others, modelId, profiles } = await goodModel(system);
  const guard = await ethers.deployContract("GuardProbe", [profiles]);
  const liveKey = async () => ({ gas: Number(await guard.liveKey(owner, keyIdOf(signer))) });
  const chain = await delegateChain(system, 10);
  const delegateAt = async (depth: number) => ({
    gas: Number(
      await guard.connect(others[depth - 1]).delegate(chain[depth - 1] ?? NONE, owner, NONE, Permission.all),
    ),
  });
  return {
    "onlyDelegate, cold, depth 1": await delegateAt(1),
    "onlyDelegate, cold, depth 10": await delegateAt(10),
    "onlyGoodModel, cold": { gas: Number(await guard.goodModel(modelId, 3600)) },
    "onlyLiveKey, cold": { ...(await liveKey()), target: CHECK_TARGET },
    "onlyLiveKey, cold, revoked by one other owner": {
      ...(await revoke(system, stranger, signer).then(liveKey)),
      target: CHECK_TARGET,
    },
    "onlyLiveKey, cold, revoked by two other owners": await revoke(system, agent, signer).then(liveKey),
  };
}

async function writes(system: System): Promise<Rows> {
  const { anchor, keys, delegations, profiles, owner, signer, agent, log, modelId } = await goodModel(system);
  const terms = termsFor(agent);
  const delegationId = delegationIdOf(system, owner, terms);
  const next = profileV(2);
  const rows: Rows = { pinHead: await cost(anchor.pinHead(log.id)) };
  for (const [contract, actor, method, ...args] of [
    [anchor, owner, "openLog", "second", signer.address, NONE],
    [anchor, owner, "appointSigner", log.id, agent.address, NONE],
    [keys, owner, "revokeKey", keyIdOf(signer), 1, 0, keyIdOf(agent)],
    [delegations, owner, "propose", terms],
    [delegations, agent, "accept", delegationId],
    [delegations, owner, "withdraw", delegationId],
    [profiles, owner, "registerModel", "second", logIdOf(owner, "second")],
    [profiles, owner, "rotateProfile", modelId, next, NONE],
    [profiles, owner, "reportDrift", modelId, next.profileHash, Drift.Critical, id("evidence"), NONE],
    [anchor, owner, "closeLog", log.id, 4],
  ] as const) {
    rows[`${method}BySig`] = await cost(sendSigned(contract, actor, method, ...args));
  }
  return rows;
}

/** Every row of the gas table. No figure depends on the clock or on chance. */
export async function measureGas(): Promise<Rows> {
  return {
    ...(await direct(await deploySystem())),
    ...(await witnessedRows()),
    ...(await checks(await deploySystem())),
    ...(await writes(await deploySystem())),
  };
}
