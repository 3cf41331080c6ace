import { loadFixture } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { Drift } from "../support/enums";
import { describeWrite } from "../support/describe-write";
import { deploySystem, modelIdOf, NONE, revoke } from "../support/system";
import { VendorLog } from "../support/vendor-log";

describeWrite("registerModel", (send) => {
  it("registers a model with its log", async () => {
    const system = await loadFixture(deploySystem);
    const { profiles, owner } = system;
    const log = await VendorLog.open(system);
    const modelId = modelIdOf(owner, "triage");
    expect((await profiles.modelOf(modelId)).owner).to.equal(ZeroAddress);
    await expect(send(profiles, owner, "registerModel", "triage", log.id))
      .to.emit(profiles, "ModelRegistered")
      .withArgs(modelId, owner, "triage")
      .and.to.emit(profiles, "LogLinked")
      .withArgs(modelId, log.id);
    expect(await profiles.modelOf(modelId)).to.deep.equal([
      owner.address,
      log.id,
      0,
      NONE,
      Drift.None,
      "triage",
    ]);
  });

  it("gives a name once to each owner", async () => {
    const { profiles, owner, stranger } = await loadFixture(deploySystem);
    await send(profiles, stranger, "registerModel", "triage", NONE);
    await send(profiles, owner, "registerModel", "triage", NONE);
    await expect(send(profiles, owner, "registerModel", "triage", NONE)).to.be.revertedWithCustomError(
      profiles,
      "ModelExists",
    );
  });

  it("refuses a name of 0 or 129 bytes, and a revoked owner", async () => {
    const system = await loadFixture(deploySystem);
    const register = (name: string) => send(system.profiles, system.owner, "registerModel", name, NONE);
    for (const name of ["", "m".repeat(129)]) {
      await expect(register(name)).to.be.revertedWithCustomError(system.profiles, "BadNameLength");
    }
    await revoke(system, system.owner);
    await expect(register("m".repeat(128))).to.be.revertedWithCustomError(system.profiles, "KeyIsRevoked");
  });
});
