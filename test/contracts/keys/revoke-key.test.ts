import { loadFixture, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { concat, id, keccak256, toUtf8Bytes } from "ethers";
import { ethers } from "hardhat";
import { Reason } from "../support/enums";
import { describeWrite } from "../support/describe-write";
import { deploySystem, keyIdOf, NONE, revoke } from "../support/system";

const KEY = id("an ML-DSA key");
const NEXT = id("its successor");

describeWrite("revokeKey", (send) => {
  it("records the reason, the times and the successor, once and for good", async () => {
    const { keys, owner } = await loadFixture(deploySystem);
    await expect(send(keys, owner, "revokeKey", KEY, Reason.Compromised, 1000, NEXT))
      .to.emit(keys, "KeyRevoked")
      .withArgs(owner, KEY, Reason.Compromised, 1000, NEXT);
    expect([...(await keys.revocationOf(owner, KEY))]).to.deep.equal([
      await time.latest(),
      1000,
      Reason.Compromised,
      NEXT,
    ]);
    await expect(send(keys, owner, "revokeKey", KEY, Reason.Retired, 0, NONE)).to.be.revertedWithCustomError(
      keys,
      "AlreadyRevoked",
    );
  });

  it("does not let a claimed compromise change what was valid", async () => {
    const { keys, owner } = await loadFixture(deploySystem);
    expect(await keys.wasValidAt(owner, KEY, 2 ** 40)).to.equal(true);
    await send(keys, owner, "revokeKey", KEY, Reason.Compromised, 1000, NONE);
    const now = await time.latest();
    expect(
      await Promise.all([1001, now - 1, now].map((at) => keys.wasValidAt(owner, KEY, at))),
    ).to.deep.equal([true, true, false]);
  });

  it("records a compromise claimed for the future as now", async () => {
    const { keys, owner } = await loadFixture(deploySystem);
    await send(keys, owner, "revokeKey", KEY, Reason.Compromised, 2 ** 40, NONE);
    expect((await keys.revocationOf(owner, KEY)).compromisedAt).to.equal(await time.latest());
  });

  it("keeps each owner's revocation to its own scope", async () => {
    const { keys, owner, stranger, agent } = await loadFixture(deploySystem);
    const scopes = [stranger, owner, agent].map(({ address }) => ({ owner: address, keyId: KEY }));
    expect(await keys.areRevoked(scopes)).to.deep.equal([false, false, false]);
    await send(keys, stranger, "revokeKey", KEY, Reason.Unspecified, 0, NONE);
    expect(await keys.areRevoked(scopes)).to.deep.equal([true, false, false]);
    await send(keys, owner, "revokeKey", KEY, Reason.Unspecified, 0, NONE);
    expect(await keys.areRevoked(scopes)).to.deep.equal([true, true, false]);
  });

  it("lets an address revoke itself in every scope, and the earlier revocation counts", async () => {
    const system = await loadFixture(deploySystem);
    const { keys, owner, signer, stranger, agent } = system;
    const keyId = keyIdOf(signer);
    await revoke(system, owner, signer);
    const byOwner = await time.latest();
    await send(keys, signer, "revokeKey", keyId, Reason.Compromised, 0, NONE);
    const byItself = await time.latest();
    await revoke(system, stranger, signer);

    expect(await keys.isRevoked(agent, keyId)).to.equal(true);
    const times = await Promise.all([owner, stranger, agent].map((scope) => keys.revokedAt(scope, keyId)));
    expect(times).to.deep.equal([byOwner, byItself, byItself]);
  });

  it("takes no id that merely ends in the caller's address for the caller's own", async () => {
    const { keys, owner, signer } = await loadFixture(deploySystem);
    const lookalike = concat([`0x${"01".repeat(12)}`, signer.address]);
    await send(keys, signer, "revokeKey", lookalike, Reason.Compromised, 0, NONE);
    expect(await keys.isRevoked(owner, lookalike)).to.equal(false);
  });

  it("refuses the zero id, and a key that succeeds itself", async () => {
    const { keys, owner } = await loadFixture(deploySystem);
    await expect(send(keys, owner, "revokeKey", NONE, 0, 0, NEXT)).to.be.revertedWithCustomError(
      keys,
      "ZeroKeyId",
    );
    await expect(send(keys, owner, "revokeKey", KEY, 0, 0, KEY)).to.be.revertedWithCustomError(
      keys,
      "OwnSuccessor",
    );
  });
});

describe("Ids.ofKey", () => {
  it("hashes the algorithm, a colon and the key", async () => {
    const probe = await ethers.deployContract("LibraryProbe");
    expect(await probe.keyId("Ed25519", KEY)).to.equal(keccak256(concat([toUtf8Bytes("Ed25519:"), KEY])));
  });
});
