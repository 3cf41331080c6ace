import assert from "node:assert/strict";
import { encodeFunctionData, keccak256, stringToHex } from "viem";
import { closeLog, openLog } from "../../src/chain/anchor";
import { anchorCheckpointsCall } from "../../src/chain/checkpoints";
import { ABIS } from "../../src/chain/contracts";
import { addressKeyId, modelId } from "../../src/chain/ids";
import { revokeKey } from "../../src/chain/keys";
import { registerModel, reportDrift, rotateProfile } from "../../src/chain/profiles";
import { randomSigner } from "../../src/chain/signer";
import { directCall } from "../../src/chain/write";
import { ExampleLog } from "../../src/devnet/example-log";
import { startSubgraph, type Subgraph } from "../../src/devnet/subgraph/start";
import { surveyLogs } from "../../src/watchdog";
import { SubgraphClient } from "../../src/watchdog/subgraph/client";
import { lookUpKey, standingOf } from "../../src/watchdog/subgraph/key";
import { startChain, type TestChain } from "../support/chain";

describe("a survey of real contracts through the subgraph", () => {
  let chain: TestChain;
  let subgraph: Subgraph;

  async function survey(...only: string[]) {
    await subgraph.indexed();
    return surveyLogs({ network: chain.network, subgraphUrl: subgraph.url, only });
  }
  const alertsOf = async (id: string) =>
    (await survey(id)).alerts.map(({ severity, kind }) => `${severity} ${kind}`);

  before(async () => {
    chain = await startChain();
    subgraph = await startSubgraph({ network: chain.network });
  });
  after(() => Promise.all([subgraph?.close(), chain.close()]));

  it("heeds the owner's revocation of a signer, and not a stranger's", async () => {
    const { id, owner, signer } = await chain.openLog();
    const key = addressKeyId(signer.address);
    await chain.send(randomSigner(), revokeKey(key, { reason: "compromised" }));
    assert.deepEqual(await alertsOf(id), []);
    await chain.send(owner, revokeKey(key, { reason: "lost" }));
    assert.deepEqual(await alertsOf(id), ["critical key-revoked"]);
    const { uses, revocations } = await lookUpKey(
      new SubgraphClient(subgraph.url),
      key,
      await subgraph.indexed(),
    );
    assert.deepEqual(
      uses.map(({ role, revoked }) => [role, revoked]),
      [["signer", true]],
    );
    assert.deepEqual(
      revocations.map(({ binding }) => binding),
      [false, true],
    );
  });

  it("does not call a key revoked because a stranger appointed and revoked it", async () => {
    const { owner, signer } = await chain.openLog();
    const key = addressKeyId(signer.address);
    const standing = async () =>
      standingOf(await lookUpKey(new SubgraphClient(subgraph.url), key, await subgraph.indexed()));
    assert.equal(await standing(), "standing");
    const stranger = await chain.openLog({ signer });
    await chain.send(stranger.owner, revokeKey(key));
    assert.equal(await standing(), "revoked-by-some");
    await chain.send(owner, revokeKey(key));
    assert.equal(await standing(), "revoked");
    await chain.send(signer, revokeKey(key));
    assert.equal(await standing(), "revoked-by-self");
  });

  it("reports a fork, and a closing that disowns entries", async () => {
    const log = new ExampleLog("forked");
    const fork = Object.assign(new ExampleLog("forked", log.owner), { signer: log.signer });
    await chain.openLog(log);
    for (const [history, pauses] of [
      [log, 1],
      [fork, 0],
    ] as const) {
      const checkpoint = await history.grow(chain.network, { records: 5, pauses, sealedAt: 1 });
      await chain.payer.submit(anchorCheckpointsCall(chain.network, [checkpoint]));
    }
    assert.deepEqual(await alertsOf(log.id), ["critical log-forked"]);
    await chain.send(log.owner, closeLog(log.id, 0));
    assert.deepEqual((await alertsOf(log.id)).sort(), ["critical log-closed", "critical log-forked"]);
  });

  it("reports a profile that is locked, expired or rotated", async () => {
    const { id, owner } = await chain.openLog();
    const model = modelId(owner.address, "m");
    const [first, second] = [keccak256(stringToHex("1")), keccak256(stringToHex("2"))];
    const now = Math.floor((await chain.connection.head()).time / 1_000);
    const profile = { profileHash: first, modelHash: first, alignmentTick: now, expiryTick: now + 3_600 };
    await chain.send(owner, registerModel("m", { logId: id }));
    await chain.send(owner, rotateProfile(model, profile));
    assert.deepEqual(await alertsOf(id), []);
    await chain.send(owner, reportDrift(model, { profileHash: first, drift: "CRITICAL" }));
    assert.deepEqual(await alertsOf(id), ["critical profile-locked"]);
    await chain.send(owner, rotateProfile(model, { ...profile, profileHash: second, parent: first }));
    assert.deepEqual(await alertsOf(id), ["notice profile-rotated"]);
    await chain.anvil.setTime((now + 7_200) * 1_000);
    await chain.payer.submit(directCall(chain.network, revokeKey(first)));
    assert.deepEqual(await alertsOf(id), ["warning profile-expired", "notice profile-rotated"]);
  });

  it("pages through one owner's logs", async () => {
    const openings = Array.from({ length: 130 }, (_, at) =>
      openLog({ name: `log ${at}`, signer: chain.payer.address }),
    );
    for (const part of [openings.slice(0, 65), openings.slice(65)]) {
      const calls = part.map((write) => directCall(chain.network, write).data);
      const data = encodeFunctionData({ abi: ABIS.anchor, functionName: "multicall", args: [calls] });
      await chain.payer.submit({ to: chain.network.contracts.anchor, data });
    }
    assert.equal(new Set((await survey(chain.payer.address)).logs.map(({ name }) => name)).size, 130);
  });
});
