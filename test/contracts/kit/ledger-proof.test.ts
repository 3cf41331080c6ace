import { createHash } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "chai";
import { ethers } from "hardhat";
import { Ledger } from "../../../src/ledger/ledger";
import { sampleRecord } from "../../support/records";
import { Inclusion } from "../support/enums";
import { deploySystem } from "../support/system";
import { VendorLog } from "../support/vendor-log";

describe("a proof built as the integrator guide says", () => {
  let folder: string;
  let ledger: Ledger;
  before(async () => {
    folder = mkdtempSync(join(tmpdir(), "tml-"));
    ledger = await Ledger.create(join(folder, "ledger"), { modelId: "test-model" });
  });
  after(async () => {
    await ledger.close();
    rmSync(folder, { recursive: true });
  });

  it("passes on chain for a record of a real ledger", async () => {
    for (const sequence of [41, 42, 43]) await ledger.append(sampleRecord(sequence));
    await ledger.seal();
    const { reader } = ledger;
    const system = await deploySystem();
    const log = await VendorLog.open(system);
    const { size, root, ...counts } = reader.latestCheckpoint()!;
    await system.anchor.anchorCheckpoints([await log.submission({ ...counts, size, root: `0x${root}` })]);

    const { record, index } = reader.record(42)!;
    const path = reader.inclusion(index, size).path.map((hash) => `0x${hash}`);
    const proof = { logId: log.id, index, timestamp: Date.parse(record.timestamp), size, path };
    const recordHash = `0x${createHash("sha256").update(reader.line(index)).digest("hex")}`;
    const probe = await ethers.deployContract("LibraryProbe");
    expect(await probe.checkRecord(system.anchor, recordHash, proof)).to.equal(Inclusion.Included);
  });
});
