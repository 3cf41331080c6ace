import { loadFixture, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { id, ZeroAddress } from "ethers";
import { ethers, network } from "hardhat";
import { describeWrite } from "./support/describe-write";
import { authorize } from "./support/signing";
import { deploySystem, logIdOf, NONE } from "./support/system";

const ARGS = [id("key"), 1, 0, NONE] as const;

describe("a signed call", () => {
  it("runs once", async () => {
    const { keys, owner } = await loadFixture(deploySystem);
    const auth = await authorize(keys, owner, "skipNonce", [7]);
    await keys.skipNonceBySig(7, auth);
    await expect(keys.skipNonceBySig(7, auth)).to.be.revertedWithCustomError(keys, "InvalidAccountNonce");
  });

  it("runs up to its deadline, and not after", async () => {
    const { keys, owner } = await loadFixture(deploySystem);
    const deadline = (await time.latest()) + 100;
    await time.setNextBlockTimestamp(deadline);
    await keys.skipNonceBySig(7, await authorize(keys, owner, "skipNonce", [7], { deadline }));
    await expect(
      keys.skipNonceBySig(7, await authorize(keys, owner, "skipNonce", [7], { deadline })),
    ).to.be.revertedWithCustomError(keys, "SignatureExpired");
  });

  it("cannot be changed by whoever submits it", async () => {
    const { keys, owner, stranger } = await loadFixture(deploySystem);
    const auth = await authorize(keys, owner, "revokeKey", [...ARGS]);
    await expect(keys.revokeKeyBySig(ARGS[0], 1, 0, id("thief"), auth)).to.be.revertedWithCustomError(
      keys,
      "InvalidSignature",
    );
    for (const edit of [
      { account: stranger.address },
      { nonce: 1n << 64n },
      { deadline: 2n ** 60n },
      { account: ZeroAddress, signature: "0x" },
    ]) {
      await expect(keys.revokeKeyBySig(...ARGS, { ...auth, ...edit })).to.be.revertedWithCustomError(
        keys,
        "InvalidSignature",
      );
    }
  });

  it("does not carry to another operation, contract or chain", async () => {
    const { keys, delegations, owner } = await loadFixture(deploySystem);
    const accept = await authorize(delegations, owner, "accept", [NONE]);
    await expect(delegations.cancelBySig(NONE, accept)).to.be.revertedWithCustomError(
      keys,
      "InvalidSignature",
    );

    const auth = await authorize(keys, owner, "skipNonce", [7]);
    const twin = await deploySystem();
    const elsewhere = await authorize(keys, owner, "skipNonce", [7], { domain: { chainId: 8453 } });
    for (const [contract, consent] of [
      [delegations, auth],
      [twin.keys, auth],
      [keys, elsewhere],
    ] as const) {
      await expect(contract.skipNonceBySig(7, consent)).to.be.revertedWithCustomError(
        keys,
        "InvalidSignature",
      );
    }
  });

  it("acts for an ERC-1271 wallet, and not for another wallet of the same key", async () => {
    const { keys, owner } = await loadFixture(deploySystem);
    const wallet = await (await ethers.deployContract("TestWallet", [owner])).getAddress();
    const sibling = await (await ethers.deployContract("TestWallet", [owner])).getAddress();
    const auth = await authorize(keys, owner, "revokeKey", [...ARGS], { account: wallet });
    await expect(keys.revokeKeyBySig(...ARGS, { ...auth, account: sibling })).to.be.revertedWithCustomError(
      keys,
      "InvalidSignature",
    );
    await expect(keys.revokeKeyBySig(...ARGS, auth))
      .to.emit(keys, "KeyRevoked")
      .withArgs(wallet, ...ARGS);
  });

  it("acts for an account that has both a key and code", async () => {
    const { keys, owner } = await loadFixture(deploySystem);
    await network.provider.send("hardhat_setCode", [owner.address, "0x00"]);
    await expect(keys.revokeKeyBySig(...ARGS, await authorize(keys, owner, "revokeKey", [...ARGS]))).to.emit(
      keys,
      "KeyRevoked",
    );
  });

  it("keeps order under one nonce key, and none between keys", async () => {
    const { keys, owner } = await loadFixture(deploySystem);
    const run = async (key: bigint, sequence: bigint) =>
      keys.skipNonceBySig(
        0,
        await authorize(keys, owner, "skipNonce", [0], { nonce: (key << 64n) | sequence }),
      );
    await expect(run(5n, 1n)).to.be.revertedWithCustomError(keys, "InvalidAccountNonce");
    await run(9n, 0n);
    await run(5n, 0n);
    await expect(run(5n, 1n)).to.emit(keys, "NonceSkipped");
  });

  it("goes with others of the same owner in one multicall", async () => {
    const { anchor, owner, signer } = await loadFixture(deploySystem);
    const oldId = logIdOf(owner, "old");
    await anchor.connect(owner).openLog("old", signer, NONE);
    const close = await authorize(anchor, owner, "closeLog", [oldId, 0], { nonce: 0n });
    const open = await authorize(anchor, owner, "openLog", ["new", signer.address, oldId], { nonce: 1n });
    await anchor.multicall([
      anchor.interface.encodeFunctionData("closeLogBySig", [oldId, 0, close]),
      anchor.interface.encodeFunctionData("openLogBySig", ["new", signer.address, oldId, open]),
    ]);
    expect((await anchor.logOf(oldId)).successor).to.equal(logIdOf(owner, "new"));
  });
});

describeWrite("skipNonce", (send) => {
  it("cancels a call that was signed but not sent", async () => {
    const { keys, owner } = await loadFixture(deploySystem);
    const nonce = 7n << 64n;
    const auth = await authorize(keys, owner, "revokeKey", [...ARGS], { nonce });
    await expect(send(keys, owner, "skipNonce", 7))
      .to.emit(keys, "NonceSkipped")
      .withArgs(owner, nonce);
    await expect(keys.revokeKeyBySig(...ARGS, auth)).to.be.revertedWithCustomError(
      keys,
      "InvalidAccountNonce",
    );
  });
});
