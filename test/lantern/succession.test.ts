import assert from "node:assert/strict";
import { addressKeyId } from "../../src/chain/ids";
import { randomSigner } from "../../src/chain/signer";
import {
  anchorLedger,
  closeLog,
  keyStatus,
  ledgerStatus,
  OwnerNeededError,
  proveEntry,
  storedEvidence,
} from "../../src/lantern";
import { auditLog, verifyProof } from "../../src/verify";
import { addRecords, copyOf, eventsOf, logIdOf, newLedger, useSite } from "./rig";

describe("closeLog", () => {
  const site = useSite();

  it("recovers from a thief's false extension", async () => {
    const dir = await newLedger([site]);
    await addRecords(dir, 2);
    await anchorLedger(dir, { until: "final" });
    const [closed, stolen] = [await logIdOf(dir), (await ledgerStatus(dir)).signer!];
    // An honest anchor of which the ledger holds no receipt.
    await addRecords(dir);
    await site.anchorDirectly(dir);
    const thief = copyOf(dir);
    await addRecords(thief, 3, { state: -1 });
    await site.anchorDirectly(thief);
    await addRecords(dir);
    const unaware = copyOf(dir);
    await assert.rejects(anchorLedger(unaware), { code: "FORK" });

    const { successor, lastGoodSizes, signer } = await closeLog(dir, { reason: "compromised" });
    assert.deepEqual(lastGoodSizes, { 31337: 5 });
    const [before, after] = [(await site.client().log(closed))!, (await site.client().log(successor))!];
    assert.deepEqual([before.closed, before.lastGoodSize, before.successor], [true, 5, successor]);
    assert.deepEqual([after.predecessor, after.signer], [closed, signer]);
    assert.equal((await keyStatus(dir, { keyId: addressKeyId(stolen) }))[0]!.chains[0]!.standing, "revoked");
    assert.deepEqual(await eventsOf(dir, "tml.log_succession"), [
      { version: 1, closed_log_id: closed, log_id: successor, last_good_sizes: { 31337: 5 } },
    ]);
    assert.equal((await ledgerStatus(dir)).anchoredSize, 5, "what the closed log anchored stays anchored");
    await assert.rejects(anchorLedger(thief), { code: "LOG_CLOSED" });

    const { size, anchoredSize } = await anchorLedger(dir, { until: "final" });
    assert.equal(anchoredSize, size);
    const proofs = await Promise.all([1, 3, 4].map((sequenceId) => proveEntry(dir, { sequenceId })));
    assert.deepEqual(
      proofs.map(({ proof, warnings }) => [proof.logId, proof.anchors[0]!.size, warnings]),
      [
        [closed, 3, []],
        [closed, 5, []],
        [successor, size, []],
      ],
    );
    assert.equal(proofs[0]!.proof.timestamp!.size, 3);
    const audit = await auditLog(dir, { ...(await storedEvidence(dir)), network: site.network });
    assert.equal(audit.status, "verified", JSON.stringify(audit.checks));
    for (const { proof } of proofs)
      assert.equal((await verifyProof(proof, { network: site.network })).status, "verified");
  });

  it("lets a ledger go on after anchored entries were lost, with the key that it had", async () => {
    const lost = await newLedger([site]);
    await addRecords(lost);
    await anchorLedger(lost, { until: "anchored" });
    const dir = copyOf(lost);
    await addRecords(lost);
    await anchorLedger(lost, { until: "anchored" });
    await addRecords(dir, 1, { state: -1 });
    await assert.rejects(anchorLedger(dir), { code: "FORK" });
    const { signer } = await ledgerStatus(dir);
    const result = await closeLog(dir, { keepKey: true });
    assert.deepEqual([result.lastGoodSizes, result.signer], [{ 31337: 2 }, signer]);
    assert.equal((await anchorLedger(dir, { until: "anchored" })).anchoredSize, 6);
  });

  it("asks an owner elsewhere for all its signatures at once, and can close a successor too", async () => {
    const owner = randomSigner();
    const dir = await newLedger([site], { ownerKey: owner });
    const needed = await closeLog(dir).catch((error) => error);
    assert.ok(needed instanceof OwnerNeededError);
    assert.deepEqual(
      needed.writes.map(({ write }) => write.name),
      ["closeLog", "revokeKey", "openLog"],
    );
    for (const { write } of needed.writes) await site.chain.send(owner, write);
    const second = await closeLog(dir);
    assert.deepEqual(second.sent, []);
    const third = await closeLog(dir, { ownerKey: owner });
    assert.equal(third.closed, second.successor);
    assert.equal((await anchorLedger(dir, { until: "anchored" })).closedLogs.length, 2);
  });
});
