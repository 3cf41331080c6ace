import assert from "node:assert/strict";
import { p256 } from "@noble/curves/nist.js";
import { keccak256, stringToHex } from "viem";
import { FundedAccount } from "../../src/chain/account";
import { appointSigner } from "../../src/chain/anchor";
import { Connection } from "../../src/chain/connection";
import * as delegation from "../../src/chain/delegations";
import { DelegationClient, PERMISSIONS, type DelegationTerms } from "../../src/chain/delegations";
import { addressKeyId, logId, modelId, publicKeyId } from "../../src/chain/ids";
import { KeyClient, revokeKey } from "../../src/chain/keys";
import { linkLog, ProfileClient, registerModel, reportDrift, rotateProfile } from "../../src/chain/profiles";
import { chainTime, sendWrite } from "../../src/chain/send";
import { randomSigner, type Signer } from "../../src/chain/signer";
import type { Write } from "../../src/chain/write";
import { startChain, type TestChain } from "../support/chain";
import { lagAt, only, startRpcProxy } from "../support/rpc-proxy";

const DAY = 86_400_000;
const word = (text: string) => keccak256(stringToHex(text));

describe("key ids", () => {
  it("are one for both forms of a P-256 point", () => {
    for (let seed = 1; seed <= 8; seed++) {
      const secret = new Uint8Array(32).fill(seed);
      assert.equal(
        publicKeyId("P-256", p256.getPublicKey(secret, false)),
        publicKeyId("P-256", p256.getPublicKey(secret, true)),
      );
    }
  });

  it("hash the algorithm's name, a colon and the key", () => {
    assert.equal(publicKeyId("Ed25519", new Uint8Array(32).fill(0x41)), word(`Ed25519:${"A".repeat(32)}`));
    assert.equal(
      publicKeyId("ML-DSA-65", new Uint8Array(1952).fill(0x41)),
      word(`ML-DSA-65:${"A".repeat(1952)}`),
    );
  });

  it("refuse a key of the wrong size, an unknown algorithm and a bad name", () => {
    assert.throws(() => publicKeyId("Ed25519", new Uint8Array(64)), /32 bytes, not 64/);
    assert.throws(() => publicKeyId("toString" as any, new Uint8Array(32)), /expected one of Ed25519/);
    for (const name of ["", "é".repeat(65), "\ud800"]) {
      assert.throws(() => logId(randomSigner().address, name), { code: "BAD_NAME" });
    }
  });
});

describe("the registry clients", () => {
  let chain: TestChain;
  let keys: KeyClient;
  let delegations: DelegationClient;
  let profiles: ProfileClient;

  before(async () => {
    chain = await startChain();
    keys = new KeyClient(chain.connection);
    delegations = new DelegationClient(chain.connection);
    profiles = new ProfileClient(chain.connection);
  });
  after(() => chain.close());

  /** The chain's time, in whole seconds. */
  const now = async () => Math.floor((await chainTime(chain.connection)) / 1000) * 1000;
  const timeOf = async ({ blockNumber }: { blockNumber: number }) =>
    (await chain.connection.block(blockNumber)).time;

  it('never answer "not revoked" from a stale node', async () => {
    const owner = randomSigner();
    const key = { owner: owner.address, keyId: word("stolen") };
    const { blockNumber } = await chain.send(owner, revokeKey(key.keyId));
    const lag = lagAt(blockNumber - 1);
    const proxy = await startRpcProxy(chain.anvil.url, lag);
    const client = (settings = {}, options = {}) =>
      new KeyClient(new Connection({ ...chain.network, rpcUrl: proxy.url, ...settings }, options));
    try {
      // With nothing to judge it by, the lagging node passes, and is wrong.
      assert.equal(await client().isRevoked(key), false);
      assert.equal(await client({ fallbackRpcUrls: [chain.anvil.url] }).isRevoked(key), true);
      const later = client({ maxHeadAgeSeconds: 300 }, { now: () => Date.now() + 3_600_000 });
      await assert.rejects(later.isRevoked(key), { code: "STALE_NODE" });
      // Behind a load balancer, one backend gives the head and another runs the call.
      proxy.fault = only("eth_call", lag);
      await assert.rejects(client().isRevoked(key), { name: "RpcError" });
    } finally {
      await proxy.close();
    }
  });

  for (const form of ["signed", "direct"]) {
    describe(`in ${form} form`, () => {
      const send = (signer: Signer, write: Write) => {
        const submitter = form === "signed" ? chain.payer : new FundedAccount(chain.connection, signer);
        return sendWrite(chain.connection, write, { signer, submitter });
      };
      let [owner, delegate, governor, other]: Signer[] = [];
      beforeEach(async () => {
        [owner, delegate, governor, other] = await Promise.all([1, 2, 3, 4].map(() => chain.newAccount()));
      });

      const propose = async (change: Partial<DelegationTerms> = {}, delegator = owner) => {
        const start = await now();
        const terms = {
          delegate: delegate.address,
          permissions: 15n,
          acceptBy: start + DAY,
          expiresAt: start + 2 * DAY,
          ...change,
        };
        await send(delegator, delegation.proposeDelegation(terms));
        return { id: delegation.delegationId(delegator.address, terms), terms };
      };
      const activate = async (change?: Partial<DelegationTerms>) => {
        const proposal = await propose(change);
        await send(delegate, delegation.acceptDelegation(proposal.id));
        return proposal;
      };
      const stateOf = async (id: `0x${string}`) => (await delegations.delegation(id))?.state;

      it("revoke a key in one owner's scope, and an address in all", async () => {
        const key = { owner: owner.address, keyId: addressKeyId(delegate.address) };
        const elsewhere = { ...key, owner: other.address };
        const details = {
          reason: "compromised",
          compromisedAt: 1_700_000_000_000,
          successor: word("next"),
        } as const;
        const revokedAt = await timeOf(await send(owner, revokeKey(key.keyId, details)));
        assert.deepEqual(await keys.revocations(key), [{ revokedBy: owner.address, revokedAt, ...details }]);
        assert.deepEqual(await keys.areRevoked([...Array(501).fill(elsewhere), key]), [
          ...Array(501).fill(false),
          true,
        ]);
        assert.deepEqual(
          [await keys.wasValidAt(key, revokedAt - 1), await keys.wasValidAt(key, revokedAt)],
          [true, false],
        );
        await assert.rejects(send(owner, revokeKey(key.keyId)), { code: "ALREADY_REVOKED" });

        await send(delegate, revokeKey(key.keyId));
        assert.equal(await keys.isRevoked(elsewhere), true);
        assert.deepEqual(
          (await keys.revocations(key)).map(({ revokedBy }) => revokedBy),
          [owner.address, delegate.address],
        );
      });

      it("delegate, sub-delegate, and cut off both with one withdrawal", async () => {
        const log = await chain.openLog({ owner });
        const { id, terms } = await activate({ resource: log.id, subject: word("receipt") });
        const stored = {
          id,
          ...terms,
          owner: owner.address,
          delegator: owner.address,
          state: "active",
          live: true,
          depth: 1,
        };
        const unset = { parent: undefined, withdrawnAt: undefined, disputes: 0, governors: [], threshold: 0 };
        assert.deepEqual(await delegations.delegation(id), { ...stored, ...unset });

        const below = {
          ...terms,
          delegate: other.address,
          parent: id,
          permissions: PERMISSIONS["appoint-signer"],
        };
        await assert.rejects(propose({ ...below, resource: undefined }, delegate), {
          code: "EXCEEDS_PARENT",
        });
        const child = (await propose(below, delegate)).id;
        await send(other, delegation.acceptDelegation(child));
        await send(other, appointSigner(log.id, governor.address, { delegation: child }));
        const use = { ...below, owner: owner.address, resource: log.id };
        assert.equal(await delegations.isAuthorized(child, use), true);
        assert.deepEqual(await delegations.ids({ owner: owner.address }), [id, child]);
        assert.deepEqual(await delegations.ids({ delegate: other.address }), [child]);

        await send(owner, delegation.withdrawDelegation(id));
        assert.equal(await delegations.isAuthorized(child, use), false);
        await assert.rejects(send(other, appointSigner(log.id, other.address, { delegation: child })), {
          code: "NOT_AUTHORIZED",
        });
      });

      it("cancel, dispute, resolve and terminate", async () => {
        const cancelled = (await propose()).id;
        await send(owner, delegation.cancelDelegation(cancelled));
        await assert.rejects(send(delegate, delegation.acceptDelegation(cancelled)), {
          code: "WRONG_STATE",
          message: /is cancelled$/,
        });

        const { id } = await activate({ governors: [governor.address, other.address] });
        await send(delegate, delegation.disputeDelegation(id, word("evidence")));
        await send(governor, delegation.resolveDispute(id, { round: 1, valid: true }));
        assert.equal(await stateOf(id), "frozen");
        await send(other, delegation.resolveDispute(id, { round: 1, valid: true }));
        const erase = delegation.terminateDelegation(id, { destructionProof: word("proof") });
        await send(owner, erase);
        assert.equal(await stateOf(id), "active");
        await send(delegate, erase);
        assert.equal(await stateOf(id), "erased");
        assert.equal(await stateOf(word("unknown")), undefined);
      });

      it("keep a model's lineage, lock it on critical drift, and tell the profile of a past day", async () => {
        const log = await chain.openLog({ owner });
        const id = modelId(owner.address, "triage");
        await send(owner, registerModel("triage"));
        const linkedAt = await timeOf(await send(owner, linkLog(id, log.id)));
        assert.deepEqual(await profiles.modelOfLog(log.id), { modelId: id, linkedAt });
        assert.deepEqual(await profiles.ids(owner.address), [id]);

        const tick = (await now()) / 1000;
        const hashes = Object.fromEntries(
          ["model", "config", "fingerprint", "probeSet", "schema"].map((name) => [`${name}Hash`, word(name)]),
        );
        const first = {
          profileHash: word("1"),
          ...hashes,
          alignmentTick: tick,
          expiryTick: tick + 9 * 86_400,
          uri: "ipfs://é",
          reason: "first",
        };
        const activatedAt = await timeOf(await send(owner, rotateProfile(id, first)));
        assert.equal(await profiles.standing(id, DAY), "quiet");
        await chain.anchor(log, {
          size: 2,
          root: "ab".repeat(32),
          batch: 1,
          records: 1,
          pauses: 0,
          sealedAt: 0,
        });
        assert.equal(await profiles.standing(id, DAY), "good");

        const under = { delegation: (await activate({ resource: id })).id };
        const driftAt = await timeOf(
          await send(delegate, reportDrift(id, { profileHash: word("1"), drift: "CRITICAL" }, under)),
        );
        assert.equal(await profiles.standing(id, DAY), "locked");
        await chain.anvil.setTime((await now()) + 60_000);
        const second = { ...first, profileHash: word("2"), fingerprintHash: word("new") };
        await assert.rejects(send(delegate, rotateProfile(id, second, under)), { code: "NOT_HEAD" });
        await send(delegate, rotateProfile(id, { ...second, parent: word("1") }, under));

        const model = {
          id,
          owner: owner.address,
          name: "triage",
          logId: log.id,
          version: 2,
          head: word("2"),
          drift: "NONE",
        };
        assert.deepEqual(await profiles.model(id), model);
        assert.deepEqual(await profiles.profileAt(id, driftAt), {
          ...first,
          parent: undefined,
          version: 1,
          activatedAt,
          drift: "CRITICAL",
          driftAt,
        });
        assert.equal(await profiles.profileAt(id, activatedAt - 1), undefined);
        assert.deepEqual(
          (await profiles.lineage(id)).map(({ version }) => version),
          [2, 1],
        );
        assert.equal((await profiles.lineage(id, { limit: 1 })).length, 1);
      });

      it("see a proposal time out on a local chain that mines nothing", async () => {
        const { id, terms } = await propose();
        await chain.anvil.setTime(terms.acceptBy + 5_000);
        assert.equal(await stateOf(id), "timed-out");
        await chain.anvil.mine();
      });
    });
  }
});
