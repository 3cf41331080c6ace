import assert from "node:assert/strict";
import { appointSigner, closeLog } from "../../../src/chain/anchor";
import { checkpointSigner, signCheckpoint } from "../../../src/chain/checkpoints";
import { addressKeyId } from "../../../src/chain/ids";
import { revokeKey } from "../../../src/chain/keys";
import { randomSigner } from "../../../src/chain/signer";
import { toHex } from "../../../src/core/bytes";
import { startChain } from "../../support/chain";
import { Vendor } from "../../support/vendor";
import { onBothDatabases, post, useRig } from "../rig";

onBothDatabases("taking checkpoints", (engine) => {
  const rig = useRig(engine, startChain);

  it("answers 409 with the size to prove from, and keeps what it acknowledged over a restart", async () => {
    const { url, client, vendor, close, replica } = await rig();
    const log = await vendor();
    const first = log.seal();
    await log.submit(client);
    log.seal();
    const checkpoint = await log.sign();
    const refused = await post(`${url}/v1/checkpoints`, { checkpoint, from: 0, proof: [] });
    assert.deepEqual(
      [refused.status, refused.body.error.code, refused.body.error.size],
      [409, "PROVE_FROM", first.size],
    );
    const taken = await post(`${url}/v1/checkpoints`, {
      checkpoint,
      from: first.size,
      proof: log.prove(first.size).map(toHex),
    });
    assert.deepEqual(taken.body, { state: "queued", urgent: false, needsProofFrom: null });
    await close();
    assert.deepEqual((await (await replica()).client.log(log.id)).latest, checkpoint);
  });

  it("spends nothing on replayed or stale checkpoints", async () => {
    const { client, vendor, round, sent } = await rig();
    const log = await vendor();
    const [first, second] = [log.seal(), log.seal()];
    for (const checkpoint of [first, second, first, second]) await log.submit(client, checkpoint);
    await round();
    assert.equal((await log.submit(client, second, { urgent: true })).state, "anchored");
    await assert.rejects(log.submit(client, first, { urgent: true }), { code: "STALE", size: second.size });
    await round();
    assert.equal(sent().length, 1);
  });

  it("refuses a fork of a queued checkpoint and of an anchored one, with no evidence from an unsigned proof", async () => {
    const { client, vendor, round, sizesOnChain } = await rig();
    const log = await vendor();
    const fork = log.fork();
    log.seal();
    fork.seal();
    fork.seal();
    await log.submit(client);
    await assert.rejects(fork.submit(client), { name: "RelayerRefusal", code: "FORK" });
    await round();
    await assert.rejects(fork.submit(client), { code: "FORK" });
    await round();
    assert.deepEqual(await sizesOnChain(log), [3]);
    assert.deepEqual(await client.conflicts(), []);
  });

  it("publishes two signed checkpoints that conflict, once", async () => {
    const { client, vendor, chain } = await rig();
    const log = await vendor();
    const fork = log.fork();
    const first = log.seal();
    await log.submit(client);
    await log.submit(client, log.seal());
    fork.seal();
    for (let tries = 0; tries < 2; tries++) await assert.rejects(fork.submit(client), /pair is published/);
    await assert.rejects(log.submit(client, { ...log.seal(), records: 1 }), /pair is published/);

    const [sameSize, countsFell, ...more] = await client.conflicts({ logId: log.id });
    assert.deepEqual(sameSize.proof.checkpoints, [await log.sign(first), await fork.sign()]);
    assert.deepEqual(
      countsFell.proof.checkpoints.map(({ records }) => records),
      [4, 1],
    );
    assert.equal(await checkpointSigner(chain.network, sameSize.proof.checkpoints[1]), log.signer.address);
    assert.deepEqual(more, []);
    assert.deepEqual(await client.conflicts({ after: sameSize.id }), [countsFell]);
  });

  it("lets only one of two forks through when they reach two replicas at once", async () => {
    const { client, vendor, replica } = await rig();
    const other = await replica();
    for (let run = 0; run < 4; run++) {
      const log = await vendor();
      const fork = log.fork();
      await client.log(log.id);
      const results = await Promise.allSettled([
        log.submit(client, log.seal()),
        fork.submit(other.client, fork.seal()),
      ]);
      assert.deepEqual(results.map(({ status }) => status).sort(), ["fulfilled", "rejected"]);
    }
  });

  it("has a code for each reason why the contract would refuse", async () => {
    const { client, vendor, chain, round, tick, sent } = await rig();
    const unopened = new Vendor(chain.network);
    await assert.rejects(unopened.submit(client, unopened.seal()), { code: "UNKNOWN_LOG" });

    const log = await vendor();
    const checkpoint = { ...log.seal(), logId: log.id };
    const { signature } = await log.sign();
    const order = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;
    const highS =
      (order - BigInt(`0x${signature.slice(66, 130)}`)).toString(16) +
      (signature.endsWith("1b") ? "1c" : "1b");
    for (const signed of [
      await signCheckpoint(chain.network, randomSigner(), checkpoint),
      await signCheckpoint({ ...chain.network, chainId: 1 }, log.signer, checkpoint),
      { ...checkpoint, signature: `0x${signature.slice(2, 66)}${highS}` as const },
      { ...checkpoint, signature: `0x${"00".repeat(64)}1b` as const },
    ]) {
      await assert.rejects(
        client.submitCheckpoint(signed, () => []),
        { code: "WRONG_SIGNER" },
      );
    }
    for (const counts of [{ pauses: 3 }, { records: 3 }, { batch: 2 }, { size: 2 ** 40 }]) {
      await assert.rejects(log.submit(client, { ...checkpoint, ...counts }), { code: "BAD_CHECKPOINT" });
    }

    await chain.send(log.owner, revokeKey(addressKeyId(log.signer.address)));
    await tick();
    await assert.rejects(log.submit(client), { code: "KEY_REVOKED" });
    await chain.send(log.owner, closeLog(log.id, 0));
    await assert.rejects(log.submit(client), { code: "LOG_CLOSED" });
    await round();
    assert.deepEqual(sent(), []);
  });

  it("lets a new signer replace what a thief queued, with no conflict", async () => {
    const { client, vendor, chain, round } = await rig();
    const log = await vendor();
    const thief = log.fork();
    await thief.submit(client, thief.seal(9));
    log.signer = randomSigner();
    await chain.send(log.owner, appointSigner(log.id, log.signer.address));
    await log.submit(client, log.seal());
    await assert.rejects(thief.submit(client), { code: "WRONG_SIGNER" });
    await round();
    assert.deepEqual(
      (await client.anchors(log.id)).map(({ root }) => root),
      [log.latest.root],
    );
    assert.deepEqual(await client.conflicts(), []);
  });

  it("takes the same checkpoint from a new signer, and only pools the root of a key revoked meanwhile", async () => {
    const { client, vendor, chain, round, sizesOnChain } = await rig();
    const log = await vendor();
    await log.submit(client, log.seal());
    await chain.send(log.owner, revokeKey(addressKeyId(log.signer.address)));
    await round();
    await round();
    assert.deepEqual(await sizesOnChain(log), []);
    assert.equal((await client.root(log.latest.root)).anchor, "final");

    log.signer = randomSigner();
    await chain.send(log.owner, appointSigner(log.id, log.signer.address));
    await log.submit(client);
    await round();
    assert.deepEqual(await sizesOnChain(log), [3]);
  });

  it("takes the signature of a contract wallet, for as long as the wallet does", async () => {
    const { client, vendor, chain, rpc, round, sizesOnChain } = await rig();
    const [log, other] = [await vendor(), await vendor()];
    const wallet = randomSigner().address;
    // Answers every call with ERC-1271's word for yes.
    await rpc("anvil_setCode", wallet, "0x631626ba7e60e01b60005260206000f3");
    await chain.send(log.owner, appointSigner(log.id, wallet));
    await log.submit(client, log.seal());
    await round();
    await log.submit(client, log.seal());
    await other.submit(client, other.seal());
    await rpc("anvil_setCode", wallet, "0x60006000fd");
    await round();
    assert.deepEqual([await sizesOnChain(log), await sizesOnChain(other)], [[3], [3]]);
    await assert.rejects(log.submit(client, log.seal()), { code: "WRONG_SIGNER" });
  });
});
