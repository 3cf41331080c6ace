import { loadFixture } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { ethers } from "hardhat";
import { sampleRecord } from "../../support/records";
import { Inclusion } from "../support/enums";
import { anchorEntries, hashOf } from "../support/records";
import { deploySystem } from "../support/system";
import { VendorLog } from "../support/vendor-log";

const RECORDS = [sampleRecord(1), sampleRecord(2, 0), sampleRecord(3)];
const EVENT = { kind: "tml.key_rotation", timestamp: RECORDS[0]!.timestamp, body: {} };

async function anchored() {
  const system = await loadFixture(deploySystem);
  const probe = await ethers.deployContract("LibraryProbe");
  const log = await VendorLog.open(system);
  const entries = [...RECORDS, EVENT];
  const proofs = await anchorEntries(log, entries);
  const check = (index: number, edits = {}) =>
    probe.checkRecord(system.anchor, hashOf(entries[index]!), { ...proofs[index]!, ...edits });
  return { ...system, log, proofs, check };
}

describe("RecordInclusion", () => {
  it("finds each record, and takes no event for one", async () => {
    const { check } = await anchored();
    expect(await Promise.all([0, 1, 2, 3].map((index) => check(index)))).to.deep.equal([
      Inclusion.Included,
      Inclusion.Included,
      Inclusion.Included,
      Inclusion.NotIncluded,
    ]);
  });

  it("refuses another record's proof, time, index or path", async () => {
    const { check, proofs } = await anchored();
    const { timestamp, index, path } = proofs[1]!;
    for (const edits of [proofs[1], { timestamp }, { index }, { path }, { index: 8 }]) {
      expect(await check(0, edits)).to.equal(Inclusion.NotIncluded);
    }
  });

  it("outlasts one more anchor", async () => {
    const { check, log } = await anchored();
    await log.anchor();
    expect(await check(0)).to.equal(Inclusion.Included);
    await log.anchor();
    expect(await check(0)).to.equal(Inclusion.UnknownHead);
  });

  it("outlasts any number against a pinned head", async () => {
    const { anchor, check, log } = await anchored();
    await anchor.pinHead(log.id);
    for (let round = 0; round < 3; round++) await log.anchor();
    expect(await check(0)).to.equal(Inclusion.Included);
  });

  it("knows no head at size 0, or of another log", async () => {
    const system = await anchored();
    expect(await system.check(0, { size: 0, path: [] })).to.equal(Inclusion.UnknownHead);
    expect(await system.check(0, { logId: (await VendorLog.open(system, "other")).id })).to.equal(
      Inclusion.UnknownHead,
    );
  });

  it("marks what lies past a closed log's last good size as disputed", async () => {
    const { anchor, owner, check, log } = await anchored();
    await anchor.connect(owner).closeLog(log.id, 2);
    expect([await check(1), await check(2)]).to.deep.equal([Inclusion.Included, Inclusion.Disputed]);
  });
});
