import { loadFixture, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { id } from "ethers";
import { ethers } from "hardhat";
import { Outcome } from "../support/enums";
import { domainOf } from "../support/signing";
import { deploySystem, logIdOf, NONE, revoke, type System } from "../support/system";
import { signCheckpoint, VendorLog, type Checkpoint, type Submission } from "../support/vendor-log";

/** `log` is anchored at size 6, batch 1, 5 records and 2 pauses. */
async function anchoredLog() {
  const system = await deploySystem();
  const log = await VendorLog.open(system);
  await log.anchor(5, 2);
  return { ...system, log };
}

/** Submits `bad` between two good checkpoints of another log: it must be reported, and they anchored. */
async function expectRejected(system: System, bad: Submission, reason: Outcome) {
  const { anchor, relayer, others } = system;
  const { logId, size, root } = bad.checkpoint;
  const bystander = await VendorLog.open(
    system,
    `bystander ${await time.latestBlock()}`,
    others[0],
    others[1],
  );
  const round = [await bystander.seal().submission(), bad, await bystander.seal().submission({}, 4)];
  const before = await anchor.logOf(logId);

  expect(await anchor.anchorCheckpoints.staticCall(round)).to.deep.equal([
    Outcome.Anchored,
    reason,
    Outcome.Anchored,
  ]);
  await expect(anchor.anchorCheckpoints(round))
    .to.emit(anchor, "CheckpointRejected")
    .withArgs(logId, relayer, 1, size, root, reason);
  expect(await anchor.logOf(logId)).to.deep.equal(before);
  expect((await anchor.logOf(bystander.id)).size).to.equal(8);
}

describe("anchorCheckpoints", () => {
  // A log's tree lives in memory, where a snapshot of the chain does not reach.
  let system: System;
  let log: VendorLog;
  beforeEach(async () => {
    const fixture = await loadFixture(anchoredLog);
    system = fixture;
    log = new VendorLog(system, fixture.log.id).seal(5, 2);
  });

  it("moves the head, and publishes as the owner with a companion in plain values", async () => {
    const { anchor, owner, signer } = system;
    const receipt = await (await log.anchor(4, 1)).wait();
    const { root, sealedAt } = log.checkpoint;
    const now = await time.latest();
    expect(receipt!.logs.map(({ data, topics }) => ({ data, topics: [...topics] }))).to.deep.equal([
      anchor.interface.encodeEventLog("TMLBatch", [root, now, "2", "LIT", owner.address]),
      anchor.interface.encodeEventLog("CheckpointAnchored", [
        log.id,
        signer.address,
        6,
        11,
        root,
        2,
        9,
        3,
        sealedAt,
        true,
      ]),
    ]);
    expect([...(await anchor.logOf(log.id))]).to.deep.equal([
      owner.address,
      signer.address,
      11,
      root,
      2,
      9,
      3,
      now,
      false,
      0,
      NONE,
      NONE,
    ]);
  });

  it("is DIM unless pauses rose, and covers every batch since the last anchor", async () => {
    const { anchor, owner } = system;
    for (let batch = 2; batch < 105; batch++) log.seal(1);
    await expect(await log.anchor(1))
      .to.emit(anchor, "TMLBatch")
      .withArgs(log.rootAt(), await time.latest(), "105", "DIM", owner);
  });

  it("holds the largest counts that it accepts", async () => {
    const fresh = (await VendorLog.open(system, "fresh")).seal();
    const size = 2 ** 40 - 1;
    await system.anchor.anchorCheckpoints([
      await fresh.submission({ size, batch: 1, records: size - 1, pauses: size - 1 }),
    ]);
    const head = await system.anchor.logOf(fresh.id);
    expect([head.size, head.batch, head.records, head.pauses]).to.deep.equal([size, 1, size - 1, size - 1]);
  });

  it("takes an empty list", async () => {
    expect(await system.anchor.anchorCheckpoints.staticCall([])).to.deep.equal([]);
  });

  describe("the first anchor", () => {
    it("takes no proof, and is not empty", async () => {
      const fresh = (await VendorLog.open(system, "fresh")).seal();
      await expectRejected(system, { ...(await fresh.submission()), proof: [id("any")] }, Outcome.BadProof);
      await expectRejected(
        system,
        await fresh.submission({ size: 0, root: NONE, batch: 0, records: 0 }),
        Outcome.BadCounts,
      );
      await expectRejected(system, await fresh.submission({}, 4), Outcome.WrongBase);
    });

    it("cannot be claimed again to replace a history", async () => {
      const rewritten = new VendorLog(system, log.id).seal(4, 2).seal(9);
      await expectRejected(system, await rewritten.submission({}, 0), Outcome.WrongBase);
      await expectRejected(system, { ...(await rewritten.submission()), proof: [] }, Outcome.BadProof);
    });
  });

  describe("reports, and goes on past", () => {
    it("a log that was never opened, or is closed", async () => {
      await expectRejected(
        system,
        await log.seal().submission({ logId: logIdOf(system.owner, "other") }),
        Outcome.UnknownLog,
      );
      await system.anchor.connect(system.owner).closeLog(log.id, 6);
      await expectRejected(system, await log.submission(), Outcome.Closed);
    });

    for (const [revoker, key] of [
      ["owner", "signer"],
      ["signer", "signer"],
      ["owner", "owner"],
    ] as const) {
      it(`the ${key}'s revocation by the ${revoker}`, async () => {
        await revoke(system, system[revoker], system[key]);
        await expectRejected(system, await log.seal().submission(), Outcome.Revoked);
      });
    }

    it("a signature that is malformed, or by another key", async () => {
      const good = await log.seal().submission();
      const byOwner = await signCheckpoint(system.owner, await domainOf(system.anchor), good.checkpoint);
      for (const signature of ["0x", `0x${"00".repeat(65)}`, `${good.signature}00`, byOwner]) {
        await expectRejected(system, { ...good, signature }, Outcome.BadSignature);
      }
    });

    it("a signature for another chain, contract or log", async () => {
      const good = await log.seal().submission();
      const domain = await domainOf(system.anchor);
      for (const other of [{ chainId: 8453 }, { verifyingContract: await system.keys.getAddress() }]) {
        const signature = await signCheckpoint(system.signer, { ...domain, ...other }, good.checkpoint);
        await expectRejected(system, { ...good, signature }, Outcome.BadSignature);
      }
      const { id: logId } = await VendorLog.open(system, "twin");
      const moved = { ...good, checkpoint: { ...good.checkpoint, logId }, fromSize: 0, proof: [] };
      await expectRejected(system, moved, Outcome.BadSignature);
    });

    for (const field of ["size", "batch", "records", "pauses", "sealedAt"] as const) {
      it(`a relayer's change to ${field}`, async () => {
        const good = await log.seal().submission();
        const checkpoint = { ...good.checkpoint, [field]: good.checkpoint[field] + 1 };
        await expectRejected(system, { ...good, checkpoint }, Outcome.BadSignature);
      });
    }

    it("a duplicate, and then a stale checkpoint", async () => {
      const old = await log.submission();
      await expectRejected(system, old, Outcome.Duplicate);
      await log.anchor();
      await expectRejected(system, old, Outcome.Stale);
    });

    it("another root or other counts at the head's size", async () => {
      for (const edit of [{ root: id("other") }, { batch: 2 }, { records: 4 }, { pauses: 0 }]) {
        await expectRejected(system, await log.submission(edit), Outcome.Conflict);
      }
    });

    // The honest checkpoint is size 10, batch 2, 8 records and 2 pauses.
    const impossible: Record<string, Partial<Checkpoint>> = {
      "a batch that does not rise": { batch: 1 },
      "records that fall": { records: 4 },
      "pauses that fall": { pauses: 1 },
      "more new pauses than new records": { pauses: 6 },
      "no room for the seal": { records: 9 },
      "an empty batch": { batch: 4, records: 5 },
      "a size of 2^40": { size: 2 ** 40 },
    };
    for (const [name, edits] of Object.entries(impossible)) {
      it(name, async () => {
        await expectRejected(system, await log.seal().submission(edits), Outcome.BadCounts);
      });
    }

    it("a fork", async () => {
      const fork = new VendorLog(system, log.id).seal(3, 2).seal(3);
      await expectRejected(system, await fork.submission(), Outcome.BadProof);
    });

    it("a proof that is short, long or changed", async () => {
      const good = await log.seal().submission();
      const long = [...good.proof, ...Array<string>(200).fill(NONE)];
      for (const proof of [good.proof.slice(0, -1), long, good.proof.with(1, NONE)]) {
        await expectRejected(system, { ...good, proof }, Outcome.BadProof);
      }
    });
  });

  it("ignores a stranger's revocation of the signer", async () => {
    await revoke(system, system.stranger, system.signer);
    await expect(log.anchor()).to.emit(system.anchor, "CheckpointAnchored");
  });

  describe("an ERC-1271 signer", () => {
    async function appointWallet(mode: number) {
      const wallet = await ethers.deployContract("TestWallet", [system.signer]);
      await wallet.setMode(mode);
      await system.anchor.connect(system.owner).appointSigner(log.id, wallet, NONE);
      return wallet;
    }

    it("anchors what its key signed, and nothing else", async () => {
      await appointWallet(0);
      await expect(log.anchor()).to.emit(system.anchor, "CheckpointAnchored");
      log.key = system.stranger;
      await expectRejected(system, await log.seal().submission(), Outcome.BadSignature);
    });

    [
      "reverts",
      "burns all its gas",
      "answers too short",
      "answers at length",
      "reverts with the magic value",
    ].forEach((fault, index) => {
      it(`fails alone if it ${fault}`, async () => {
        await appointWallet(index + 1);
        const bad = await log.seal().submission();
        await expectRejected(system, bad, Outcome.BadSignature);
        expect((await (await system.anchor.anchorCheckpoints([bad])).wait())!.gasUsed).to.be.below(500_000);
      });
    });

    it("cannot be starved of gas by the submitter", async () => {
      await appointWallet(0);
      await expect(
        system.anchor.anchorCheckpoints([await log.seal().submission()], { gasLimit: 300_000 }),
      ).to.be.revertedWithCustomError(system.anchor, "InsufficientGas");
    });
  });
});
