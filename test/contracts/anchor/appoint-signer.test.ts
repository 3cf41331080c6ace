import { loadFixture } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { delegate } from "../support/delegation";
import { Outcome, Permission } from "../support/enums";
import { describeWrite } from "../support/describe-write";
import { deploySystem, logIdOf, NONE, revoke } from "../support/system";
import { VendorLog } from "../support/vendor-log";

describeWrite("appointSigner", (send) => {
  it("hands the head to the new signer, and shuts the old one out", async () => {
    const system = await loadFixture(deploySystem);
    const { anchor, owner, signer, agent } = system;
    const log = await VendorLog.open(system);
    await log.anchor();
    await expect(send(anchor, owner, "appointSigner", log.id, agent.address, NONE))
      .to.emit(anchor, "SignerAppointed")
      .withArgs(log.id, agent, signer, owner, NONE);
    expect(await anchor.anchorCheckpoints.staticCall([await log.seal().submission()])).to.deep.equal([
      Outcome.BadSignature,
    ]);
    log.key = agent;
    await log.anchor();
    expect((await anchor.logOf(log.id)).size).to.equal(12);
  });

  it("keeps the head when an earlier signer, or the same one, is appointed", async () => {
    const system = await loadFixture(deploySystem);
    const { anchor, owner, signer, agent } = system;
    const log = await VendorLog.open(system);
    for (const key of [agent, signer, signer]) {
      await log.anchor();
      await send(anchor, owner, "appointSigner", log.id, key.address, NONE);
      log.key = key;
      expect((await anchor.logOf(log.id)).root).to.equal(log.rootAt());
    }
  });

  it("lets a delegate appoint, only within its scope", async () => {
    const system = await loadFixture(deploySystem);
    const { anchor, delegations, owner, signer, agent, stranger } = system;
    const log = await VendorLog.open(system);
    const appoint = (id: string, actor = agent) =>
      send(anchor, actor, "appointSigner", log.id, agent.address, id);
    const good = await delegate(system, owner, agent, {
      resource: log.id,
      permissions: Permission.appointSigner,
    });
    for (const id of [
      NONE,
      await delegate(system, owner, agent, { resource: logIdOf(owner, "other") }),
      await delegate(system, owner, agent, { permissions: Permission.all - Permission.appointSigner }),
      await delegate(system, stranger, agent, { resource: log.id }),
    ]) {
      await expect(appoint(id))
        .to.be.revertedWithCustomError(anchor, "NotAuthorized")
        .withArgs(agent, log.id);
    }
    await expect(appoint(good, stranger)).to.be.revertedWithCustomError(anchor, "NotAuthorized");
    await expect(appoint(good))
      .to.emit(anchor, "SignerAppointed")
      .withArgs(log.id, agent, signer, agent, good);
    await delegations.connect(owner).withdraw(good);
    await expect(appoint(good)).to.be.revertedWithCustomError(anchor, "NotAuthorized");
  });

  it("refuses a revoked key, and a log that is unknown or closed", async () => {
    const system = await loadFixture(deploySystem);
    const { anchor, owner, agent } = system;
    const appoint = () => send(anchor, owner, "appointSigner", logIdOf(owner, "main"), agent.address, NONE);
    await expect(appoint()).to.be.revertedWithCustomError(anchor, "UnknownLog");
    const log = await VendorLog.open(system);
    await revoke(system, agent);
    await expect(appoint()).to.be.revertedWithCustomError(anchor, "KeyIsRevoked").withArgs(agent);
    await anchor.connect(owner).closeLog(log.id, 0);
    await expect(appoint()).to.be.revertedWithCustomError(anchor, "LogIsClosed");
  });
});
