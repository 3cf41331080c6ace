import assert from "node:assert/strict";
import { appendFileSync, existsSync, readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { addressKeyId, publicKeyId } from "../../src/chain/ids";
import { createKeyFile, readKeyAddress, readKeyFile } from "../../src/chain/key-file";
import { KeyClient } from "../../src/chain/keys";
import { checkRotation } from "../../src/chain/rotation";
import { randomSigner } from "../../src/chain/signer";
import { anchorLedger, keyStatus, ledgerStatus, OwnerNeededError, proveEntry } from "../../src/lantern";
import { readIdentity } from "../../src/lantern/identity";
import { revokeKey, rotateKey } from "../../src/lantern";
import { Ledger } from "../../src/ledger";
import { tempFolder } from "../support/folder";
import { sampleRecord } from "../support/records";
import { only, outage } from "../support/rpc-proxy";
import { addRecords, away, eventsOf, eventually, newLedger, useSite, whileFollowing } from "./rig";

const signerOf = (dir: string) => readKeyAddress(join(dir, "keys", "signer.json"));

describe("a ledger's keys (TML §11.3)", () => {
  const site = useSite();
  const revocationsOf = async (dir: string, keyId: `0x${string}`) =>
    new KeyClient(site.client().connection).revocations({ owner: (await readIdentity(dir))!.owner, keyId });

  describe("revokeKey", () => {
    it("revokes on chain and in the log, stops the anchoring, and leaves old proofs whole", async () => {
      const dir = await newLedger([site]);
      await addRecords(dir);
      await anchorLedger(dir, { until: "anchored" });
      const keyId = addressKeyId(await signerOf(dir));
      const compromisedAt = Date.UTC(2026, 0, 2);
      assert.equal((await revokeKey(dir, { compromisedAt })).logged, true);
      const [revocation] = await revocationsOf(dir, keyId);
      assert.deepEqual([revocation!.reason, revocation!.compromisedAt], ["compromised", compromisedAt]);
      assert.deepEqual((await revokeKey(dir)).sent, []);
      assert.deepEqual(await eventsOf(dir, "tml.key_revocation"), [
        {
          version: 1,
          key_id: keyId,
          revoked_by: revocation!.revokedBy,
          reason: "compromised",
          compromised_at: "2026-01-02T00:00:00.000Z",
        },
      ]);
      await assert.rejects(anchorLedger(dir), { name: "RejectedError", code: "KEY_REVOKED" });
      assert.equal((await proveEntry(dir, { sequenceId: 1 })).proof.anchors.length, 1);

      await rotateKey(dir);
      const { size, anchoredSize } = await anchorLedger(dir, { until: "anchored" });
      assert.equal(anchoredSize, size);
    });

    it("is not held up by a running writer, and the entry follows later", async () => {
      const dir = await newLedger([site]);
      const writer = await Ledger.open(dir);
      const { logged } = await revokeKey(dir).finally(() => writer.close());
      assert.deepEqual([logged, (await site.logOnChain(dir))!.revoked], [false, true]);
      assert.match((await ledgerStatus(dir)).warnings.join(), /tml\.key_revocation/);
      await assert.rejects(anchorLedger(dir), { code: "KEY_REVOKED" });
      assert.equal((await eventsOf(dir, "tml.key_revocation")).length, 1);
    });

    it("is not held up by a damaged log or a node that is down", async () => {
      const dir = await newLedger([site]);
      await addRecords(dir);
      appendFileSync(join(dir, "log", readdirSync(join(dir, "log"))[0]!), "damage\n{}\n");
      site.node.fault = only("eth_call", outage);
      assert.equal((await revokeKey(dir)).logged, false);
      assert.equal((await site.logOnChain(dir))!.revoked, true);
    });

    it("logs nothing while the relayer is away, and needs none with a payer", async () => {
      const dir = await newLedger([site]);
      site.fault = away;
      await assert.rejects(revokeKey(dir), { name: "UnavailableError" });
      assert.deepEqual(await eventsOf(dir, "tml.key_revocation"), []);
      await revokeKey(dir, { payer: await site.chain.newAccount() });
      assert.equal((await site.logOnChain(dir))!.revoked, true);
    });

    it("lets the signing key revoke itself, with no owner key", async () => {
      const dir = await newLedger([site]);
      rmSync(join(dir, "keys", "owner.json"));
      await assert.rejects(revokeKey(dir), { code: "OWNER_NEEDED" });
      assert.equal((await revokeKey(dir, { self: true })).revokedBy, await signerOf(dir));
      assert.equal((await site.logOnChain(dir))!.revoked, true);
    });

    it("revokes a key of another algorithm, and refuses the owner's own id or a time to come", async () => {
      const dir = await newLedger([site]);
      const keyId = publicKeyId("Ed25519", new Uint8Array(32).fill(7));
      await revokeKey(dir, { keyId, reason: "retired" });
      assert.equal((await keyStatus(dir, { keyId }))[0]!.chains[0]!.revocations[0]!.reason, "retired");
      const owner = addressKeyId((await readIdentity(dir))!.owner);
      await assert.rejects(revokeKey(dir, { keyId: owner }), { code: "OWNER_KEY" });
      await assert.rejects(revokeKey(dir, { compromisedAt: Date.now() + 86_400_000 }), { code: "BAD_TIME" });
      assert.equal((await site.logOnChain(dir))!.revoked, false);
    });
  });

  describe("rotateKey", () => {
    it("appoints a new key, revokes the old, and logs an entry that both signed", async () => {
      const dir = await newLedger([site]);
      const old = await signerOf(dir);
      const { oldKey, newKey } = await rotateKey(dir);
      assert.deepEqual(
        [oldKey, await signerOf(dir), (await site.logOnChain(dir))!.signer],
        [old, newKey, newKey],
      );
      const [revocation] = await revocationsOf(dir, addressKeyId(old));
      assert.deepEqual([revocation!.reason, revocation!.successor], ["superseded", addressKeyId(newKey)]);
      const [entry] = await eventsOf(dir, "tml.key_rotation");
      assert.equal((await checkRotation(entry)).reason, `${newKey} replaces ${old}, signed by both keys`);
      assert.equal(statSync(join(dir, "keys", "retired", `${old.toLowerCase()}.json`)).mode & 0o777, 0o600);
      const keys = (await keyStatus(dir)).map(({ role, chains }) => [
        role,
        chains[0]!.standing,
        chains[0]!.appointed,
      ]);
      assert.deepEqual(keys, [
        ["owner", "valid", false],
        ["signer", "valid", true],
        ["retired", "revoked", false],
      ]);
    });

    it("replaces a key that is lost, as in a ledger restored from an archive", async () => {
      const dir = await newLedger([site]);
      const old = await signerOf(dir);
      const ownerKey = await readKeyFile(join(dir, "keys", "owner.json"));
      rmSync(join(dir, "keys"), { recursive: true });
      await assert.rejects(anchorLedger(dir), { code: "NO_SIGNER" });
      const { oldKey, signedByOldKey } = await rotateKey(dir, { ownerKey });
      assert.deepEqual([oldKey, signedByOldKey], [old, false]);
      assert.match(
        (await checkRotation((await eventsOf(dir, "tml.key_rotation"))[0])).reason,
        /new key only/,
      );
      assert.equal((await anchorLedger(dir, { until: "anchored" })).anchoredSize, 2);
    });

    it("takes a given key, but never the owner's or one that was used", async () => {
      const dir = await newLedger([]);
      const keyFile = join(tempFolder(), "new.json");
      const { address } = await createKeyFile(keyFile);
      assert.equal((await rotateKey(dir, { newKey: { keyFile } })).newKey, address);
      await rotateKey(dir);
      for (const used of [keyFile, join(dir, "keys", "owner.json"), join(dir, "keys", "signer.json")]) {
        await assert.rejects(rotateKey(dir, { newKey: { keyFile: used } }), { code: "BAD_KEY" });
      }
    });

    it("waits for an owner elsewhere, anchoring meanwhile with whichever key the chain names", async () => {
      const owner = randomSigner();
      const dir = await newLedger([site], { ownerKey: owner });
      await assert.rejects(rotateKey(dir, { ownerKey: randomSigner() }), { code: "WRONG_OWNER" });
      const needed = await rotateKey(dir).catch((error) => error);
      assert.ok(needed instanceof OwnerNeededError);
      assert.deepEqual(
        needed.writes.map(({ write }) => write.name),
        ["appointSigner", "revokeKey"],
      );
      assert.deepEqual(await eventsOf(dir, "tml.key_rotation"), []);
      for (const { write } of needed.writes) {
        await addRecords(dir);
        await anchorLedger(dir, { until: "anchored" });
        await site.chain.send(owner, write);
      }
      const { oldKey, newKey, sent } = await rotateKey(dir);
      assert.deepEqual(sent, []);
      assert.deepEqual(
        (await site.anchorsOnChain(dir)).map(({ signer }) => signer),
        [oldKey, newKey],
      );
      assert.equal(existsSync(join(dir, "keys", "next.json")), false);
    });

    it("goes on to a third key if the new one was revoked half-way", async () => {
      const dir = await newLedger([site]);
      await assert.rejects(rotateKey(dir, { unsigned: true }), { code: "OWNER_NEEDED" });
      const second = (await readKeyFile(join(dir, "keys", "next.json"))).address;
      assert.equal((await revokeKey(dir)).keyIds.length, 2);
      const { oldKey, newKey } = await rotateKey(dir);
      const { signer, revoked } = (await site.logOnChain(dir))!;
      assert.deepEqual([oldKey, signer, revoked], [second, newKey, false]);
    });

    it("does not stop a lantern that is running", async () => {
      const dir = await newLedger([site]);
      await whileFollowing(dir, async () => {
        for (let round = 0; round < 2; round++) {
          await addRecords(dir);
          await rotateKey(dir);
        }
        // The lantern may still hold the ledger, to seal the rotation's entry.
        const writer = await Ledger.open(dir, { lockWaitMs: 60_000 });
        await writer.append(sampleRecord(3, 0, 0.99)).finally(() => writer.close());
        await eventually(async () => (await ledgerStatus(dir)).anchoredSize === writer.reader.size);
      });
      assert.equal((await site.anchorsOnChain(dir)).at(-1)!.signer, await signerOf(dir));
    });
  });
});
