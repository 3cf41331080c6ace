import { loadFixture } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { id as hash } from "ethers";
import { governedPair, stateOf } from "../support/delegation";
import { State } from "../support/enums";
import { describeWrite } from "../support/describe-write";
import { deploySystem, NONE, revoke } from "../support/system";

const PROOF = hash("the key was destroyed");
const pair = async () => governedPair(await deploySystem());

describeWrite("terminate", (send) => {
  for (const [state, erase, proof] of [
    [State.Archived, false, NONE],
    [State.Erased, true, PROOF],
  ] as const) {
    it(`takes both parties to reach ${State[state]}`, async () => {
      const system = await loadFixture(pair);
      const { delegations, owner, agent, id, child } = system;
      await send(delegations, owner, "terminate", id, erase, proof);
      await expect(send(delegations, owner, "terminate", id, erase, proof))
        .to.emit(delegations, "TerminationRequested")
        .withArgs(id, owner, erase, proof);
      expect(await delegations.isLive(child)).to.equal(true);
      await expect(send(delegations, agent, "terminate", id, erase, proof))
        .to.emit(delegations, "DelegationTerminated")
        .withArgs(id, erase, proof);
      expect([await stateOf(system, id), await delegations.isLive(child)]).to.deep.equal([state, false]);
      await expect(send(delegations, agent, "terminate", id, erase, proof)).to.be.revertedWithCustomError(
        delegations,
        "WrongState",
      );
    });
  }

  it("waits until the latest requests match", async () => {
    const system = await loadFixture(pair);
    const { delegations, owner, agent, id } = system;
    await send(delegations, owner, "terminate", id, false, NONE);
    await send(delegations, owner, "terminate", id, true, PROOF);
    await send(delegations, agent, "terminate", id, false, NONE);
    await send(delegations, agent, "terminate", id, true, hash("another proof"));
    expect(await stateOf(system, id)).to.equal(State.Active);
  });

  it("drops a request made before a dispute", async () => {
    const system = await loadFixture(pair);
    const { delegations, owner, agent, governors, id } = system;
    await send(delegations, owner, "terminate", id, false, NONE);
    await delegations.connect(owner).dispute(id, NONE);
    await expect(send(delegations, agent, "terminate", id, false, NONE)).to.be.revertedWithCustomError(
      delegations,
      "WrongState",
    );
    for (const governor of governors.slice(1)) await delegations.connect(governor).resolve(id, 1, true);
    await send(delegations, agent, "terminate", id, false, NONE);
    expect(await stateOf(system, id)).to.equal(State.Active);
  });

  it("wants a proof of destruction for an erasure, and only for that", async () => {
    const { delegations, owner, id } = await loadFixture(pair);
    await expect(send(delegations, owner, "terminate", id, true, NONE)).to.be.revertedWithCustomError(
      delegations,
      "BadDestructionProof",
    );
    await expect(send(delegations, owner, "terminate", id, false, PROOF)).to.be.revertedWithCustomError(
      delegations,
      "BadDestructionProof",
    );
  });

  it("refuses all but the two parties, and a party that has revoked itself", async () => {
    const system = await loadFixture(pair);
    const { delegations, owner, agent, child } = system;
    await expect(send(delegations, owner, "terminate", child, false, NONE)).to.be.revertedWithCustomError(
      delegations,
      "NotAuthorized",
    );
    await revoke(system, agent);
    await expect(send(delegations, agent, "terminate", child, false, NONE)).to.be.revertedWithCustomError(
      delegations,
      "KeyIsRevoked",
    );
  });
});
