import { loadFixture } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { delegate, propose, stateOf } from "../support/delegation";
import { State } from "../support/enums";
import { describeWrite } from "../support/describe-write";
import { deploySystem } from "../support/system";

describeWrite("cancel", (send) => {
  for (const party of ["owner", "agent"] as const) {
    it(`lets the ${party} end a proposal`, async () => {
      const system = await loadFixture(deploySystem);
      const { delegations, owner, agent } = system;
      const id = await propose(system, owner, agent);
      await expect(send(delegations, system[party], "cancel", id))
        .to.emit(delegations, "DelegationCancelled")
        .withArgs(id, system[party]);
      expect(await stateOf(system, id)).to.equal(State.Cancelled);
      await expect(delegations.connect(agent).accept(id)).to.be.revertedWithCustomError(
        delegations,
        "WrongState",
      );
    });
  }

  it("refuses a stranger, and an accepted delegation", async () => {
    const system = await loadFixture(deploySystem);
    const { delegations, owner, agent, subagent, stranger } = system;
    await expect(
      send(delegations, stranger, "cancel", await propose(system, owner, agent)),
    ).to.be.revertedWithCustomError(delegations, "NotAuthorized");
    await expect(
      send(delegations, owner, "cancel", await delegate(system, owner, subagent)),
    ).to.be.revertedWithCustomError(delegations, "WrongState");
  });
});
