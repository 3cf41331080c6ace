import { loadFixture } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { deploySystem, NONE } from "../support/system";
import { VendorLog } from "../support/vendor-log";

describe("pinHead", () => {
  it("keeps a root that would otherwise be gone after two more anchors", async () => {
    const system = await loadFixture(deploySystem);
    const { anchor, stranger } = system;
    const log = await VendorLog.open(system);
    await log.anchor();
    await expect(anchor.connect(stranger).pinHead(log.id))
      .to.emit(anchor, "HeadPinned")
      .withArgs(log.id, 4, log.rootAt(4));
    for (let round = 0; round < 3; round++) await log.anchor();

    const roots = await Promise.all([4, 8, 12, 13, 16].map((size) => anchor.rootAt(log.id, size)));
    expect(roots).to.deep.equal([log.rootAt(4), NONE, log.rootAt(12), NONE, log.rootAt(16)]);
  });

  it("finds no root at size 0, before the first anchor or after it", async () => {
    const system = await loadFixture(deploySystem);
    const { anchor } = system;
    const log = await VendorLog.open(system);
    await expect(anchor.pinHead(log.id)).to.be.revertedWithCustomError(anchor, "NothingAnchored");
    expect(await anchor.rootAt(log.id, 0)).to.equal(NONE);
    await log.anchor();
    expect(await anchor.rootAt(log.id, 0)).to.equal(NONE);
  });
});
