import { loadFixture } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { ethers } from "hardhat";
import { delegate, governedPair, stateOf } from "../support/delegation";
import { State } from "../support/enums";
import { describeWrite } from "../support/describe-write";
import { deploySystem, NONE, revoke } from "../support/system";

async function disputed() {
  const system = await governedPair(await deploySystem());
  await system.delegations.connect(system.owner).dispute(system.id, NONE);
  return system;
}

describeWrite("resolve", (send) => {
  for (const [valid, state] of [
    [true, State.Active],
    [false, State.Invalidated],
  ] as const) {
    it(`reaches ${State[state]} when enough distinct governors agree`, async () => {
      const system = await loadFixture(disputed);
      const { delegations, governors, id, child } = system;
      await send(delegations, governors[0], "resolve", id, 1, valid);
      await send(delegations, governors[0], "resolve", id, 1, valid);
      await expect(send(delegations, governors[1], "resolve", id, 1, !valid))
        .to.emit(delegations, "ResolutionVoted")
        .withArgs(id, governors[1], 1, !valid);
      expect(await stateOf(system, id)).to.equal(State.Frozen);
      await expect(send(delegations, governors[2], "resolve", id, 1, valid))
        .to.emit(delegations, "DisputeResolved")
        .withArgs(id, 1, valid);
      expect([await stateOf(system, id), await delegations.isLive(child)]).to.deep.equal([state, valid]);
    });

    it(`takes a changed vote away from ${State[state]}`, async () => {
      const system = await loadFixture(disputed);
      const { delegations, governors, id } = system;
      await send(delegations, governors[0], "resolve", id, 1, valid);
      await send(delegations, governors[0], "resolve", id, 1, !valid);
      await send(delegations, governors[1], "resolve", id, 1, valid);
      expect(await stateOf(system, id)).to.equal(State.Frozen);
    });
  }

  it("carries no vote into the next dispute", async () => {
    const system = await loadFixture(disputed);
    const { delegations, owner, governors, id } = system;
    for (const governor of governors.slice(1)) await send(delegations, governor, "resolve", id, 1, true);
    await delegations.connect(owner).dispute(id, NONE);
    await expect(send(delegations, governors[0], "resolve", id, 1, true))
      .to.be.revertedWithCustomError(delegations, "WrongRound")
      .withArgs(1, 2);
    await send(delegations, governors[0], "resolve", id, 2, true);
    expect(await stateOf(system, id)).to.equal(State.Frozen);
  });

  it("is for governors, whom the owner cannot silence", async () => {
    const system = await loadFixture(disputed);
    const { delegations, owner, governors, id } = system;
    await expect(send(delegations, owner, "resolve", id, 1, true)).to.be.revertedWithCustomError(
      delegations,
      "NotAuthorized",
    );
    await revoke(system, owner, governors[0]);
    await expect(send(delegations, governors[0], "resolve", id, 1, false)).to.emit(
      delegations,
      "ResolutionVoted",
    );
    await revoke(system, governors[1]);
    await expect(send(delegations, governors[1], "resolve", id, 1, false)).to.be.revertedWithCustomError(
      delegations,
      "KeyIsRevoked",
    );
  });

  it("counts all of 16 governors", async () => {
    const system = await loadFixture(disputed);
    const { delegations, owner, agent } = system;
    const governors = (await ethers.getSigners()).slice(-16);
    const id = await delegate(system, owner, agent, {
      governors: governors.map(({ address }) => address),
      threshold: 16,
    });
    await delegations.connect(owner).dispute(id, NONE);
    for (const governor of governors) {
      expect(await stateOf(system, id)).to.equal(State.Frozen);
      await send(delegations, governor, "resolve", id, 1, false);
    }
    expect(await stateOf(system, id)).to.equal(State.Invalidated);
  });
});
