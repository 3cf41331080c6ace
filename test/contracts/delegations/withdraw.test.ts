import { loadFixture, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { delegateChain, governedPair, propose, stateOf } from "../support/delegation";
import { State } from "../support/enums";
import { describeWrite } from "../support/describe-write";
import { deploySystem, NONE, revoke } from "../support/system";

describeWrite("withdraw", (send) => {
  ["the owner", "its delegator", "its delegate"].forEach((who, index) => {
    it(`by ${who} cuts off all below, and leaves responsibility in place`, async () => {
      const system = await loadFixture(deploySystem);
      const { delegations, owner, others } = system;
      const ids = await delegateChain(system, 4);
      const actor = [owner, ...others][index]!;
      await expect(send(delegations, actor, "withdraw", ids[1]))
        .to.emit(delegations, "DelegationWithdrawn")
        .withArgs(ids[1], actor);
      expect(await Promise.all(ids.map((id) => delegations.isLive(id)))).to.deep.equal([
        true,
        false,
        false,
        false,
      ]);
      expect(await stateOf(system, ids[1]!)).to.equal(State.Active);
      expect((await delegations.delegationOf(ids[1]!)).withdrawnAt).to.equal(await time.latest());
      await expect(send(delegations, actor, "withdraw", ids[1])).to.be.revertedWithCustomError(
        delegations,
        "AlreadyWithdrawn",
      );
    });
  });

  it("refuses those below and beside the chain, and an unknown id", async () => {
    const { delegations, owner, subagent, governors, id } = await governedPair(
      await loadFixture(deploySystem),
    );
    for (const actor of [subagent, governors[0]]) {
      await expect(send(delegations, actor, "withdraw", id)).to.be.revertedWithCustomError(
        delegations,
        "NotAuthorized",
      );
    }
    await expect(send(delegations, owner, "withdraw", NONE)).to.be.revertedWithCustomError(
      delegations,
      "WrongState",
    );
  });

  it("holds whether it comes before an acceptance or during a dispute", async () => {
    const system = await governedPair(await loadFixture(deploySystem));
    const { delegations, owner, agent, governors, id } = system;
    const offer = await propose(system, owner, agent);
    await send(delegations, owner, "withdraw", offer);
    await expect(delegations.connect(agent).accept(offer)).to.be.revertedWithCustomError(
      delegations,
      "NoAuthority",
    );

    await delegations.connect(agent).dispute(id, NONE);
    await send(delegations, owner, "withdraw", id);
    for (const governor of governors.slice(1)) await delegations.connect(governor).resolve(id, 1, true);
    expect(await delegations.isLive(id)).to.equal(false);
  });

  it("is open to an owner that has revoked itself, whose delegations are dead anyway", async () => {
    const system = await governedPair(await loadFixture(deploySystem));
    const { delegations, owner, child } = system;
    await revoke(system, owner);
    expect(await delegations.isLive(child)).to.equal(false);
    await expect(send(delegations, owner, "withdraw", child)).to.emit(delegations, "DelegationWithdrawn");
  });
});
