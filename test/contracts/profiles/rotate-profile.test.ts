import { loadFixture, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { delegate, FAR_FUTURE } from "../support/delegation";
import { Drift, Permission } from "../support/enums";
import { goodModel, profileV } from "../support/model";
import { describeWrite } from "../support/describe-write";
import { deploySystem, modelIdOf, NONE, revoke } from "../support/system";

const model = async () => goodModel(await deploySystem());

describeWrite("rotateProfile", (send) => {
  it("appends to the lineage, and keeps what came before", async () => {
    const { profiles, owner, modelId } = await loadFixture(model);
    const next = profileV(2, { uri: "u".repeat(512), reason: "r".repeat(256) });
    await expect(send(profiles, owner, "rotateProfile", modelId, next, NONE))
      .to.emit(profiles, "ProfileRotated")
      .withArgs(modelId, 2, owner, NONE, Object.values(next));
    expect(await profiles.profileOf(modelId, 2)).to.deep.equal([
      2,
      await time.latest(),
      Drift.None,
      0,
      Object.values(next),
    ]);
    expect((await profiles.profileOf(modelId, 1)).profile).to.deep.equal(Object.values(profileV(1)));
    expect((await profiles.modelOf(modelId)).head).to.equal(next.profileHash);
  });

  for (const [name, edits, error] of [
    ["a parent that is not the head", { parent: NONE }, "NotHead"],
    ["a profile hash used before", { profileHash: profileV(1).profileHash }, "ProfileNotNew"],
    ["no profile hash", { profileHash: NONE }, "ProfileNotNew"],
    ["an alignment before the parent's", { alignmentTick: 1 }, "BadTicks"],
    ["an alignment far in the future", { alignmentTick: FAR_FUTURE }, "BadTicks"],
    ["an expiry before the alignment", { expiryTick: 1 }, "BadTicks"],
    ["a URI of 513 bytes", { uri: "u".repeat(513) }, "TextTooLong"],
    ["a reason of 257 bytes", { reason: "r".repeat(257) }, "TextTooLong"],
  ] as const) {
    it(`refuses ${name}`, async () => {
      const { profiles, owner, modelId } = await loadFixture(model);
      await expect(
        send(profiles, owner, "rotateProfile", modelId, profileV(2, edits), NONE),
      ).to.be.revertedWithCustomError(profiles, error);
    });
  }

  it("lets a delegate rotate, only within its scope", async () => {
    const system = await loadFixture(model);
    const { profiles, owner, agent, stranger, modelId } = system;
    const rotate = (id: string) => send(profiles, agent, "rotateProfile", modelId, profileV(2), id);
    for (const id of [
      NONE,
      await delegate(system, owner, agent, { resource: modelIdOf(owner, "other") }),
      await delegate(system, owner, agent, { permissions: Permission.all - Permission.rotateProfile }),
      await delegate(system, stranger, agent),
    ]) {
      await expect(rotate(id)).to.be.revertedWithCustomError(profiles, "NotAuthorized");
    }
    const id = await delegate(system, owner, agent, {
      resource: modelId,
      permissions: Permission.rotateProfile,
    });
    await expect(rotate(id))
      .to.emit(profiles, "ProfileRotated")
      .withArgs(modelId, 2, agent, id, Object.values(profileV(2)));
  });

  it("refuses an owner that has revoked itself", async () => {
    const system = await loadFixture(model);
    const { profiles, owner, modelId } = system;
    await revoke(system, owner);
    await expect(
      send(profiles, owner, "rotateProfile", modelId, profileV(2), NONE),
    ).to.be.revertedWithCustomError(profiles, "KeyIsRevoked");
  });

  it("lifts a lock, though not with the locked fingerprint", async () => {
    const { profiles, owner, modelId } = await loadFixture(model);
    const { fingerprintHash } = profileV(1);
    const rotate = (version: number, edits = {}) =>
      send(profiles, owner, "rotateProfile", modelId, profileV(version, edits), NONE);
    await rotate(2, { fingerprintHash });
    await profiles.connect(owner).reportDrift(modelId, profileV(2).profileHash, Drift.Critical, NONE, NONE);
    await expect(rotate(3, { fingerprintHash })).to.be.revertedWithCustomError(profiles, "FingerprintNotNew");
    await rotate(3);
    expect((await profiles.modelOf(modelId)).drift).to.equal(Drift.None);
    expect((await profiles.profileOf(modelId, 2)).drift).to.equal(Drift.Critical);
  });
});

describe("profileAt", () => {
  it("finds the profile in force on each side of every rotation, as the lineage grows", async () => {
    const { profiles, owner, modelId } = await loadFixture(model);
    const times = [await time.latest()];
    for (let version = 2; version <= 9; version++) {
      await time.increase(100);
      await profiles.connect(owner).rotateProfile(modelId, profileV(version), NONE);
      times.push(await time.latest());
      for (const [before, at] of times.entries()) {
        const found = await Promise.all(
          [at - 1, at, at + 1].map((when) => profiles.profileAt(modelId, when)),
        );
        expect(found.map((record) => record.version)).to.deep.equal([before, before + 1, before + 1]);
      }
    }
    expect((await profiles.profileAt(NONE, FAR_FUTURE)).version).to.equal(0);
  });
});
