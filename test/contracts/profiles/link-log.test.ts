import { loadFixture, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { goodModel } from "../support/model";
import { describeWrite } from "../support/describe-write";
import { deploySystem, logIdOf, modelIdOf, NONE } from "../support/system";
import { VendorLog } from "../support/vendor-log";

const model = async () => goodModel(await deploySystem());

describeWrite("linkLog", (send) => {
  it("moves the model to a new log, and the old log still leads to it", async () => {
    const system = await loadFixture(model);
    const { profiles, owner, modelId, log } = system;
    const next = await VendorLog.open(system, "next");
    expect(await profiles.modelOfLog(next.id)).to.deep.equal([NONE, 0]);
    await send(profiles, owner, "linkLog", modelId, next.id);
    expect(await profiles.modelOfLog(next.id)).to.deep.equal([modelId, await time.latest()]);
    expect((await profiles.modelOf(modelId)).logId).to.equal(next.id);
    expect((await profiles.modelOfLog(log.id)).modelId).to.equal(modelId);
  });

  it("takes only an open log of the model's owner", async () => {
    const system = await loadFixture(model);
    const { anchor, profiles, owner, stranger, modelId } = system;
    const foreign = await VendorLog.open(system, "main", stranger);
    const closed = await VendorLog.open(system, "closed");
    await anchor.connect(owner).closeLog(closed.id, 0);
    for (const logId of [foreign.id, closed.id, logIdOf(owner, "unopened"), NONE]) {
      await expect(send(profiles, owner, "linkLog", modelId, logId)).to.be.revertedWithCustomError(
        profiles,
        "NotOwnOpenLog",
      );
    }
    await expect(send(profiles, stranger, "linkLog", modelId, foreign.id)).to.be.revertedWithCustomError(
      profiles,
      "NotAuthorized",
    );
  });

  it("never gives a log to a second model", async () => {
    const { profiles, owner, modelId, log } = await loadFixture(model);
    const link = () => send(profiles, owner, "linkLog", modelIdOf(owner, "other"), log.id);
    await expect(link()).to.be.revertedWithCustomError(profiles, "UnknownModel");
    await profiles.connect(owner).registerModel("other", NONE);
    await expect(link())
      .to.be.revertedWithCustomError(profiles, "LogAlreadyLinked")
      .withArgs(log.id, modelId);
  });
});
