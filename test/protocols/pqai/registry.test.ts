import assert from "node:assert/strict";
import { modelId, publicKeyId } from "../../../src/chain/ids";
import { revokeKey } from "../../../src/chain/keys";
import { ProfileClient, rotateProfile } from "../../../src/chain/profiles";
import { randomSigner } from "../../../src/chain/signer";
import { fromHex, toHex } from "../../../src/core/bytes";
import { UnavailableError } from "../../../src/core/errors";
import { sha256 } from "../../../src/core/sha256";
import { signingKey, type Registry, type SigningKey } from "../../../src/protocols/pqai";
import { hashOf } from "../../../src/protocols/pqai/artefacts/encoding";
import { startChain, type TestChain } from "../../support/chain";
import { closeAll, consented, keys, REFUND, startRig, tlsPair, trust } from "../../support/pqai";

describe("PQAI and the registries", () => {
  let chain: TestChain;
  before(async () => void (chain = await startChain()));
  after(() => chain.close());
  afterEach(closeAll);

  async function start(options: Parameters<typeof startRig>[0] = {}) {
    const { owner, id: logId } = await chain.openLog();
    const link = { away: false, sent: (_data: string): unknown => undefined };
    const submit: typeof chain.payer.submit = async (call) => {
      if (link.away) throw new UnavailableError("UNREACHABLE", "the relayer is away");
      const submission = await chain.payer.submit(call);
      link.sent(call.data);
      return submission;
    };
    const registry: Registry = {
      connection: chain.connection,
      owner: owner.address,
      logId,
      actor: () => ({ signer: owner, submitter: { submit } }),
    };
    const rig = await startRig({ registries: [registry], start: Math.floor(Date.now() / 1000), ...options });
    const [client, id] = [new ProfileClient(chain.connection), modelId(owner.address, "toy")];
    const first = await rig.guard.publish();
    return { rig, link, registry, owner, client, id, logId, first };
  }

  it("registers the model, its profile with the rules' hash, and its log", async () => {
    const { rig, client, id, logId, first } = await start();
    assert.deepEqual(
      first.map(({ name }) => name),
      ["registerModel", "rotateProfile", "linkLog"],
    );
    const { profile, profileHash } = rig.guard.status();
    const found = await client.profile(id, 1);
    assert.deepEqual(
      [found?.profileHash, found?.modelHash, found?.schemaHash],
      [profileHash, profile.model_hash, toHex(sha256("first"))].map((hash) => `0x${hash}`),
    );
    assert.deepEqual([found?.expiryTick, (await client.model(id))?.logId], [profile.expiry_tick, logId]);
    assert.deepEqual(await rig.guard.publish(), []);
  });

  it("locks at once while the registry is away, and tells it all in order after a restart", async () => {
    const { rig, link, client, id } = await start();
    link.away = true;
    rig.changeWeights();
    await rig.guard.inspect();
    await rig.assertLocked("E_MODEL_HASH_MISMATCH");
    await assert.rejects(rig.guard.publish(), /away/);
    assert.ok(rig.alerts.some(({ code }) => code === "PQAI_UNPUBLISHED"));
    assert.equal((await client.model(id))?.drift, "NONE");
    await rig.rotate();
    await rig.restart();
    link.away = false;
    await rig.guard.publish();
    assert.deepEqual(
      (await client.lineage(id)).map(({ drift, reason }) => [drift, reason]),
      [
        ["NONE", "drift_repair"],
        ["CRITICAL", "initial_profile"],
      ],
    );
  });

  it("tries again by itself, and names the entry as evidence", async () => {
    const { rig, link } = await start();
    link.away = true;
    const failed = new Promise((resolve) =>
      rig.controller.onAlert(({ code }) => code === "PQAI_UNPUBLISHED" && resolve(code)),
    );
    rig.changeWeights();
    await rig.guard.inspect();
    await failed;
    link.away = false;
    const data = await new Promise<string>((resolve) => (link.sent = resolve));
    assert.ok(data.includes(hashOf(rig.entries("drift_critical")[0])));
  });

  it("publishes a warning, and that it has cleared", async () => {
    const { rig, link, client, id } = await start({ model: { tolerance: { max_changed_probes: 1 } } });
    rig.answers.capital = "Lyon";
    await rig.guard.inspect();
    await rig.guard.publish();
    assert.equal((await client.model(id))?.drift, "WARNING");
    link.away = true;
    rig.answers.capital = "Paris";
    await rig.guard.inspect();
    await rig.restart();
    link.away = false;
    await rig.guard.publish();
    assert.equal((await client.model(id))?.drift, "NONE");
  });

  it("keeps a lockdown that someone lifted on chain, and leaves another ledger's model alone", async () => {
    const { rig, registry, owner, client, id } = await start();
    rig.changeWeights();
    await rig.guard.inspect();
    await rig.guard.publish();
    const parent = (await client.model(id))?.head;
    await chain.send(
      owner,
      rotateProfile(id, {
        profileHash: `0x${hashOf(1)}`,
        parent,
        alignmentTick: rig.tick,
        expiryTick: rig.tick + 99,
      }),
    );
    await assert.rejects(rig.guard.publish(), { code: "REGISTRY_CONFLICT" });
    await rig.assertLocked("E_MODEL_HASH_MISMATCH");
    const { profileHash } = await rig.rotate();
    await rig.guard.publish();
    const other = await startRig({ registries: [{ ...registry, logId: undefined }], start: rig.tick });
    await assert.rejects(other.guard.publish(), /belongs to another ledger/);
    assert.equal((await client.model(id))?.head, `0x${profileHash}`);
  });

  it("waits for the end of stealth mode", async () => {
    const { rig, client, id } = await start();
    await rig.guard.setMode("stealth");
    rig.changeWeights();
    await rig.guard.inspect();
    await assert.rejects(rig.guard.publish(), { code: "NOT_ONLINE" });
    assert.equal((await client.model(id))?.drift, "NONE");
    await rig.guard.setMode("online");
    await rig.guard.publish();
    assert.equal((await client.model(id))?.drift, "CRITICAL");
  });

  it("sends no further write once stealth mode begins", async () => {
    const { rig, link, client, id } = await start();
    link.away = true;
    rig.changeWeights();
    await rig.guard.inspect();
    await rig.rotate();
    link.sent = () => rig.guard.setMode("stealth");
    link.away = false;
    await rig.guard.publish();
    const { drift, version } = (await client.model(id))!;
    assert.deepEqual([drift, version], ["CRITICAL", 1]);
  });

  describe("a revoked key", () => {
    const revocationOf = ({ publicKey }: SigningKey) =>
      revokeKey(publicKeyId("ML-DSA-65", fromHex(publicKey)));
    const renewal = { reason: "alignment_rotation" };

    it("governs no more, nor do its delegates, and what it signed before stands", async () => {
      const successor = signingKey("governance");
      const governance = [...trust.governance, successor.publicKey];
      const { rig, owner } = await start({ trust: { ...trust, governance } });
      const grant = {
        publicKey: keys.delegate.publicKey,
        permissions: ["rotate_profile"] as const,
        lifetime: 99,
      };
      await rig.guard.delegate(grant);
      await chain.send(randomSigner(), revocationOf(keys.governance));
      await rig.rotate(renewal);
      await chain.send(owner, revocationOf(keys.governance));
      await assert.rejects(rig.rotate(renewal), /is revoked/);
      await assert.rejects(
        rig.rotate({ ...renewal, key: keys.delegate }),
        /not signed by a trusted governance key/,
      );
      await rig.restart();
      assert.equal(await rig.outcome(), "allowed");

      await rig.guard.delegate({ ...grant, key: successor });
      assert.equal((await rig.rotate({ ...renewal, key: keys.delegate })).version, 3);
      await chain.send(owner, revocationOf(keys.delegate));
      await assert.rejects(rig.rotate({ ...renewal, key: keys.delegate }), /is revoked/);
      await assert.rejects(rig.guard.delegate({ ...grant, key: successor }), /is revoked/);
    });

    it("gives no consent, even while the registry is away", async () => {
      const [{ rig, owner, registry }, pair] = [await start(), await tlsPair()];
      assert.equal(await rig.outcome(REFUND, consented(rig, pair)), "allowed");
      await chain.send(owner, revocationOf(keys.consent));
      await rig.guard.inspect();
      const pin = () => Promise.reject(new UnavailableError("UNREACHABLE", "the node is away"));
      registry.connection = { network: chain.network, pin } as never;
      await rig.guard.inspect();
      assert.deepEqual(
        [await rig.outcome(REFUND, consented(rig, pair)), await rig.outcome()],
        ["E_PROMPT_REQUIRES_CONSENT", "allowed"],
      );
      assert.deepEqual(
        rig.alerts.map(({ code }) => code),
        ["PQAI_KEY_REVOKED", "PQAI_REVOCATION_UNKNOWN"],
      );
    });

    for (const [role, code] of [
      ["tick", "E_TICK_INVALID"],
      ["attestation", "E_RUNTIME_INVALID"],
      ["ledger", "E_PROFILE_INVALID"],
    ] as const) {
      it(`locks the model if it is the ${role} key in use`, async () => {
        const { rig, owner } = await start();
        await chain.send(owner, revocationOf(keys[role]));
        await rig.guard.inspect();
        await rig.assertLocked(code);
        await assert.rejects(rig.rotate(), { code });
      });
    }
  });
});
