import { loadFixture } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { describeWrite } from "../support/describe-write";
import { deploySystem, logIdOf, NONE, revoke } from "../support/system";
import { VendorLog } from "../support/vendor-log";

describeWrite("openLog", (send) => {
  it("opens an empty log under an id made of the owner and the name", async () => {
    const { anchor, owner, signer } = await loadFixture(deploySystem);
    const logId = logIdOf(owner, "main");
    expect((await anchor.logOf(logId)).owner).to.equal(ZeroAddress);
    await expect(send(anchor, owner, "openLog", "main", signer.address, NONE))
      .to.emit(anchor, "LogOpened")
      .withArgs(logId, owner, signer, "main", NONE, 0);
    expect([...(await anchor.logOf(logId))]).to.deep.equal([
      owner.address,
      signer.address,
      0,
      NONE,
      0,
      0,
      0,
      0,
      false,
      0,
      NONE,
      NONE,
    ]);
  });

  it("gives a name once to each owner, even after it is closed", async () => {
    const { anchor, owner, signer, stranger } = await loadFixture(deploySystem);
    await send(anchor, stranger, "openLog", "main", signer.address, NONE);
    await send(anchor, owner, "openLog", "main", signer.address, NONE);
    await anchor.connect(owner).closeLog(logIdOf(owner, "main"), 0);
    await expect(send(anchor, owner, "openLog", "main", signer.address, NONE)).to.be.revertedWithCustomError(
      anchor,
      "LogExists",
    );
  });

  it("takes names of 1 to 128 bytes", async () => {
    const { anchor, owner, signer } = await loadFixture(deploySystem);
    const open = (name: string) => send(anchor, owner, "openLog", name, signer.address, NONE);
    await expect(open("")).to.be.revertedWithCustomError(anchor, "BadNameLength").withArgs(0);
    await expect(open(`${"é".repeat(64)}x`))
      .to.be.revertedWithCustomError(anchor, "BadNameLength")
      .withArgs(129);
    await expect(open("é".repeat(64))).to.emit(anchor, "LogOpened");
  });

  it("refuses no signer, a revoked signer and a revoked owner", async () => {
    const system = await loadFixture(deploySystem);
    const { anchor, owner, signer, agent } = system;
    const open = (key: string) => send(anchor, owner, "openLog", "main", key, NONE);
    await expect(open(ZeroAddress)).to.be.revertedWithCustomError(anchor, "ZeroSigner");
    await revoke(system, owner, signer);
    await expect(open(signer.address)).to.be.revertedWithCustomError(anchor, "KeyIsRevoked").withArgs(signer);
    await revoke(system, owner);
    await expect(open(agent.address)).to.be.revertedWithCustomError(anchor, "KeyIsRevoked").withArgs(owner);
  });

  it("opens one successor to a closed log of the same owner, and both stay visible", async () => {
    const system = await loadFixture(deploySystem);
    const { anchor, owner, agent, stranger } = system;
    const old = await VendorLog.open(system);
    await old.anchor();
    await old.anchor();
    const open = (name: string, actor = owner) => send(anchor, actor, "openLog", name, agent.address, old.id);
    await expect(open("next")).to.be.revertedWithCustomError(anchor, "BadPredecessor");
    await anchor.connect(owner).closeLog(old.id, 4);
    await expect(open("next", stranger)).to.be.revertedWithCustomError(anchor, "BadPredecessor");

    const nextId = logIdOf(owner, "next");
    await expect(open("next")).to.emit(anchor, "LogOpened").withArgs(nextId, owner, agent, "next", old.id, 4);
    const { size, root, successor } = await anchor.logOf(old.id);
    expect([size, root, successor]).to.deep.equal([8, old.rootAt(), nextId]);
    expect((await anchor.logOf(nextId)).predecessor).to.equal(old.id);
    await expect(open("another")).to.be.revertedWithCustomError(anchor, "BadPredecessor");
  });
});
