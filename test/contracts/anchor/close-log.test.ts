import { loadFixture } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { describeWrite } from "../support/describe-write";
import { deploySystem, revoke } from "../support/system";
import { VendorLog } from "../support/vendor-log";

async function anchoredLog() {
  const system = await deploySystem();
  const log = await VendorLog.open(system);
  await log.anchor();
  await log.anchor();
  return { ...system, log };
}

describeWrite("closeLog", (send) => {
  it("records the last good size once, and keeps the head", async () => {
    const { anchor, owner, log } = await loadFixture(anchoredLog);
    await expect(send(anchor, owner, "closeLog", log.id, 4))
      .to.emit(anchor, "LogClosed")
      .withArgs(log.id, 4);
    const { closed, lastGoodSize, size, root } = await anchor.logOf(log.id);
    expect([closed, lastGoodSize, size, root]).to.deep.equal([true, 4, 8, log.rootAt()]);
    await expect(send(anchor, owner, "closeLog", log.id, 0)).to.be.revertedWithCustomError(
      anchor,
      "LogIsClosed",
    );
  });

  it("is for the owner alone, even once it has revoked itself", async () => {
    const system = await loadFixture(anchoredLog);
    const { anchor, owner, signer, log } = system;
    await expect(send(anchor, signer, "closeLog", log.id, 8)).to.be.revertedWithCustomError(
      anchor,
      "NotAuthorized",
    );
    await revoke(system, owner);
    await expect(send(anchor, owner, "closeLog", log.id, 8)).to.emit(anchor, "LogClosed");
  });

  it("refuses a size beyond the head", async () => {
    const { anchor, owner, log } = await loadFixture(anchoredLog);
    await expect(send(anchor, owner, "closeLog", log.id, 9))
      .to.be.revertedWithCustomError(anchor, "SizeBeyondHead")
      .withArgs(9, 8);
  });
});
