import { loadFixture, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { id, Interface } from "ethers";
import { artifacts } from "hardhat";
import { deploySystem, revoke } from "../support/system";

const ROOT = id("root");

describe("anchorBatch", () => {
  it("has the interface of TML §8.2, and nothing more", async () => {
    const { abi } = await artifacts.readArtifact("ITMLAnchor");
    expect(new Interface(abi).format()).to.deep.equal([
      "event TMLBatch(bytes32 indexed merkleRoot, uint256 timestamp, string indexed batchId, string indexed lanternStatus, address publisher)",
      "function anchorBatch(bytes32 root, string batchId, string status)",
    ]);
  });

  for (const [batchId, status] of [
    ["batch-1", "LIT"],
    ["", "DIM"],
    ["b".repeat(32), "lit"],
    ["b".repeat(33), "LIT\0"],
    ["nul\0 and é", ""],
    ["short", "a status so long that it is copied over the place of the batch id's padding ".repeat(3)],
  ] as const) {
    it(`emits what Solidity would for a ${batchId.length}-letter id and a ${status.length}-letter status`, async () => {
      const { anchor, owner } = await loadFixture(deploySystem);
      const receipt = await (await anchor.connect(owner).anchorBatch(ROOT, batchId, status)).wait();
      expect(receipt!.logs.map(({ data, topics }) => ({ data, topics: [...topics] }))).to.deep.equal([
        anchor.interface.encodeEventLog("TMLBatch", [
          ROOT,
          await time.latest(),
          batchId,
          status,
          owner.address,
        ]),
        anchor.interface.encodeEventLog("DirectAnchored", [batchId, status === "LIT"]),
      ]);
    });
  }

  it("takes the same root twice", async () => {
    const { anchor } = await loadFixture(deploySystem);
    await anchor.anchorBatch(ROOT, "1", "DIM");
    await expect(anchor.anchorBatch(ROOT, "1", "DIM")).to.emit(anchor, "TMLBatch");
  });

  it("refuses a key that has revoked itself, also inside multicall", async () => {
    const system = await loadFixture(deploySystem);
    const anchor = system.anchor.connect(system.signer);
    await revoke(system, system.signer);
    await expect(anchor.anchorBatch(ROOT, "1", "DIM"))
      .to.be.revertedWithCustomError(anchor, "KeyIsRevoked")
      .withArgs(system.signer);
    const call = anchor.interface.encodeFunctionData("anchorBatch", [ROOT, "1", "DIM"]);
    await expect(anchor.multicall([call])).to.be.revertedWithCustomError(anchor, "KeyIsRevoked");
  });

  it("lets no stranger shut a key out", async () => {
    const system = await loadFixture(deploySystem);
    const { anchor, signer, stranger } = system;
    await revoke(system, stranger, signer);
    await expect(anchor.connect(stranger).noteSelfRevocation(signer)).to.be.revertedWithCustomError(
      anchor,
      "NotKeyRegistry",
    );
    await expect(anchor.connect(signer).anchorBatch(ROOT, "1", "DIM")).to.emit(anchor, "TMLBatch");
  });
});
