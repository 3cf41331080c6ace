import { loadFixture, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { id as hash } from "ethers";
import { delegate } from "../support/delegation";
import { Drift, Permission } from "../support/enums";
import { goodModel, profileV } from "../support/model";
import { describeWrite } from "../support/describe-write";
import { deploySystem, modelIdOf, NONE } from "../support/system";

const model = async () => goodModel(await deploySystem());
const HEAD = profileV(1).profileHash;
const EVIDENCE = hash("fingerprint");

describeWrite("reportDrift", (send) => {
  it("clears a warning, but never a lock", async () => {
    const { profiles, owner, modelId } = await loadFixture(model);
    const report = (drift: Drift) =>
      send(profiles, owner, "reportDrift", modelId, HEAD, drift, EVIDENCE, NONE);
    for (const drift of [Drift.Warning, Drift.None, Drift.Critical]) {
      await expect(report(drift))
        .to.emit(profiles, "DriftReported")
        .withArgs(modelId, HEAD, drift, EVIDENCE, owner, NONE);
      const record = await profiles.profileOf(modelId, 1);
      expect([record.drift, record.driftAt]).to.deep.equal([drift, await time.latest()]);
    }
    await expect(report(Drift.None)).to.be.revertedWithCustomError(profiles, "ModelLocked");
  });

  it("cannot land on a profile that it did not name", async () => {
    const { profiles, owner, modelId } = await loadFixture(model);
    await profiles.connect(owner).rotateProfile(modelId, profileV(2), NONE);
    await expect(
      send(profiles, owner, "reportDrift", modelId, HEAD, Drift.Critical, EVIDENCE, NONE),
    ).to.be.revertedWithCustomError(profiles, "NotHead");
    await profiles.connect(owner).registerModel("bare", NONE);
    await expect(
      send(profiles, owner, "reportDrift", modelIdOf(owner, "bare"), NONE, Drift.Critical, EVIDENCE, NONE),
    ).to.be.revertedWithCustomError(profiles, "NoProfile");
  });

  it("takes a permission of its own", async () => {
    const system = await loadFixture(model);
    const { profiles, owner, agent, modelId } = system;
    const reportWith = async (permissions: number) =>
      send(
        profiles,
        agent,
        "reportDrift",
        modelId,
        HEAD,
        Drift.Warning,
        EVIDENCE,
        await delegate(system, owner, agent, { permissions }),
      );
    await expect(reportWith(Permission.all - Permission.reportDrift)).to.be.revertedWithCustomError(
      profiles,
      "NotAuthorized",
    );
    await expect(reportWith(Permission.reportDrift)).to.emit(profiles, "DriftReported");
  });
});
