import { loadFixture, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { ethers } from "hardhat";
import { delegate, FAR_FUTURE } from "../support/delegation";
import { Drift, Standing } from "../support/enums";
import { goodModel, profileV } from "../support/model";
import { deploySystem, keyIdOf, modelIdOf, NONE, revoke } from "../support/system";
import { VendorLog } from "../support/vendor-log";

const HOUR = 3600;

async function guarded() {
  const system = await goodModel(await deploySystem());
  return { ...system, guard: await ethers.deployContract("GuardProbe", [system.profiles]) };
}
type Guarded = Awaited<ReturnType<typeof guarded>>;

describe("TMLGuard", () => {
  it("onlyLiveKey refuses a key once its owner revokes it", async () => {
    const system = await loadFixture(guarded);
    const { guard, owner, signer, stranger } = system;
    await revoke(system, stranger, signer);
    await expect(guard.liveKey(owner, keyIdOf(signer))).not.to.be.reverted;
    await revoke(system, owner, signer);
    await expect(guard.liveKey(owner, keyIdOf(signer)))
      .to.be.revertedWithCustomError(guard, "TMLKeyRevoked")
      .withArgs(owner, keyIdOf(signer));
  });

  it("onlyDelegate wants the caller to hold every bit asked for", async () => {
    const system = await loadFixture(guarded);
    const { guard, owner, agent, stranger, modelId } = system;
    const id = await delegate(system, owner, agent, { permissions: 0x300 });
    await expect(guard.connect(agent).delegate(id, owner, modelId, 0x100)).not.to.be.reverted;
    await expect(guard.connect(agent).delegate(id, owner, modelId, 0x500)).to.be.revertedWithCustomError(
      guard,
      "TMLNotDelegated",
    );
    await expect(guard.connect(stranger).delegate(id, owner, modelId, 0x100))
      .to.be.revertedWithCustomError(guard, "TMLNotDelegated")
      .withArgs(id, stranger);
  });

  describe("onlyGoodModel", () => {
    const report = ({ profiles, owner, modelId }: Guarded, drift: Drift) =>
      profiles.connect(owner).reportDrift(modelId, profileV(1).profileHash, drift, NONE, NONE);

    it("passes a model with a warning, up to the last second of its anchor's age", async () => {
      const system = await loadFixture(guarded);
      await report(system, Drift.Warning);
      await time.increaseTo((await system.anchor.logOf(system.log.id)).anchoredAt + BigInt(HOUR));
      await expect(system.guard.goodModel(system.modelId, HOUR)).not.to.be.reverted;
      await expect(system.guard.goodModel(system.modelId, HOUR - 1))
        .to.be.revertedWithCustomError(system.guard, "TMLBadStanding")
        .withArgs(system.modelId, Standing.Quiet);
    });

    const faults: [string, Standing, (system: Guarded) => Promise<unknown>][] = [
      ["critical drift", Standing.Locked, (system) => report(system, Drift.Critical)],
      ["an expired profile", Standing.Expired, () => time.increaseTo(FAR_FUTURE + 1)],
      [
        "a closed log",
        Standing.NoOpenLog,
        ({ anchor, owner, log }) => anchor.connect(owner).closeLog(log.id, 4),
      ],
      ["a revoked signer", Standing.Revoked, (system) => revoke(system, system.owner, system.signer)],
      ["a revoked owner", Standing.Revoked, (system) => revoke(system, system.owner)],
      [
        "a log that was never anchored",
        Standing.Quiet,
        async (system) =>
          system.profiles
            .connect(system.owner)
            .linkLog(system.modelId, (await VendorLog.open(system, "new")).id),
      ],
    ];
    for (const [name, standing, cause] of faults) {
      it(`refuses ${name}`, async () => {
        const system = await loadFixture(guarded);
        await cause(system);
        await expect(system.guard.goodModel(system.modelId, 2n ** 64n - 1n))
          .to.be.revertedWithCustomError(system.guard, "TMLBadStanding")
          .withArgs(system.modelId, standing);
      });
    }

    it("refuses a model with no profile, or no log", async () => {
      const { profiles, owner } = await loadFixture(guarded);
      const modelId = modelIdOf(owner, "bare");
      await profiles.connect(owner).registerModel("bare", NONE);
      expect(await profiles.standingOf(modelId, HOUR)).to.equal(Standing.Unknown);
      await profiles.connect(owner).rotateProfile(modelId, profileV(1), NONE);
      expect(await profiles.standingOf(modelId, HOUR)).to.equal(Standing.NoOpenLog);
    });
  });
});
