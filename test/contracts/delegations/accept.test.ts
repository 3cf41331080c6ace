import { loadFixture, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { delegate, propose, stateOf } from "../support/delegation";
import { Permission, State } from "../support/enums";
import { describeWrite } from "../support/describe-write";
import { deploySystem, NONE, revoke } from "../support/system";

describeWrite("accept", (send) => {
  it("is for the delegate, once, and gives authority until the expiry", async () => {
    const system = await loadFixture(deploySystem);
    const { delegations, owner, agent } = system;
    const expiresAt = (await time.latest()) + 1000;
    const id = await propose(system, owner, agent, { expiresAt });
    await expect(send(delegations, owner, "accept", id)).to.be.revertedWithCustomError(
      delegations,
      "NotAuthorized",
    );
    await expect(send(delegations, agent, "accept", id))
      .to.emit(delegations, "DelegationAccepted")
      .withArgs(id);
    await expect(send(delegations, agent, "accept", id))
      .to.be.revertedWithCustomError(delegations, "WrongState")
      .withArgs(id, State.Active);

    await time.increaseTo(expiresAt);
    expect(await delegations.isAuthorized(id, owner, agent, NONE, Permission.all)).to.equal(true);
    await time.increase(1);
    expect(await delegations.isAuthorized(id, owner, agent, NONE, Permission.all)).to.equal(false);
    expect(await stateOf(system, id)).to.equal(State.Active);
  });

  it("times out", async () => {
    const system = await loadFixture(deploySystem);
    const { delegations, owner, agent } = system;
    const acceptBy = (await time.latest()) + 1000;
    const id = await propose(system, owner, agent, { acceptBy });
    await time.increaseTo(acceptBy);
    expect(await stateOf(system, id)).to.equal(State.Proposed);
    await expect(send(delegations, agent, "accept", id))
      .to.be.revertedWithCustomError(delegations, "WrongState")
      .withArgs(id, State.TimedOut);
  });

  it("refuses an offer that would give no authority", async () => {
    const system = await loadFixture(deploySystem);
    const { delegations, owner, agent, subagent } = system;
    const parent = await delegate(system, owner, agent);
    const id = await propose(system, agent, subagent, { parent });
    await revoke(system, owner, agent);
    await expect(send(delegations, subagent, "accept", id)).to.be.revertedWithCustomError(
      delegations,
      "NoAuthority",
    );
  });
});
