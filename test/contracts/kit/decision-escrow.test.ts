import { loadFixture, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { ethers } from "hardhat";
import { sampleRecord } from "../../support/records";
import { delegate } from "../support/delegation";
import { Inclusion } from "../support/enums";
import { goodModel } from "../support/model";
import { anchorEntries, hashOf } from "../support/records";
import { deploySystem, revoke } from "../support/system";
import { VendorLog } from "../support/vendor-log";

const RECORD = sampleRecord(1);
const HASH = hashOf(RECORD);
const FEE = 1000;
const DAY = 86_400;

async function funded() {
  const system = await goodModel(await deploySystem());
  const { profiles, owner, agent, others, log, modelId } = system;
  const buyer = others[0]!;
  const escrow = (await ethers.deployContract("DecisionEscrow", [profiles, modelId])).connect(buyer);
  await escrow.fund(HASH, { value: FEE });
  const id = await delegate(system, owner, agent, {
    resource: modelId,
    permissions: Number(await escrow.COLLECT()),
  });
  const [proof] = await anchorEntries(log, [RECORD]);
  const collect = (edits = {}, caller = agent) =>
    escrow.connect(caller).collect(buyer, HASH, { ...proof!, ...edits }, id);
  return { ...system, buyer, escrow, collect };
}

describe("DecisionEscrow", () => {
  it("pays the vendor once for an anchored decision", async () => {
    const { escrow, owner, collect } = await loadFixture(funded);
    await expect(collect()).to.changeEtherBalances([escrow, owner], [-FEE, FEE]);
    await expect(collect()).to.be.revertedWithCustomError(escrow, "NotFunded");
  });

  it("pays nothing on a bad proof, or a proof from a log that is not the model's", async () => {
    const system = await loadFixture(funded);
    const { escrow, stranger, collect } = system;
    await expect(collect({ index: 0 }))
      .to.be.revertedWithCustomError(escrow, "NotAnchored")
      .withArgs(Inclusion.NotIncluded);
    const [foreign] = await anchorEntries(await VendorLog.open(system, "main", stranger), [RECORD]);
    await expect(collect(foreign)).to.be.revertedWithCustomError(escrow, "OtherModelsLog");
  });

  it("pays nothing to a stranger's call, or for a model that went quiet", async () => {
    const { escrow, stranger, collect } = await loadFixture(funded);
    await expect(collect({}, stranger)).to.be.revertedWithCustomError(escrow, "TMLNotDelegated");
    await time.increase(DAY + 1);
    await expect(collect()).to.be.revertedWithCustomError(escrow, "TMLBadStanding");
  });

  it("takes no second fee, and none for a revoked vendor", async () => {
    const system = await loadFixture(funded);
    const { escrow, owner, stranger } = system;
    await expect(escrow.fund(HASH, { value: FEE })).to.be.revertedWithCustomError(escrow, "AlreadyFunded");
    await revoke(system, owner);
    await expect(escrow.connect(stranger).fund(HASH, { value: FEE })).to.be.revertedWithCustomError(
      escrow,
      "TMLKeyRevoked",
    );
  });

  it("refunds the buyer alone, after a week", async () => {
    const { escrow, buyer, stranger } = await loadFixture(funded);
    await expect(escrow.refund(HASH)).to.be.revertedWithCustomError(escrow, "TooEarly");
    await time.increase(7 * DAY);
    await expect(escrow.connect(stranger).refund(HASH)).to.be.revertedWithCustomError(escrow, "NotFunded");
    await expect(escrow.refund(HASH)).to.changeEtherBalance(buyer, FEE);
  });
});
