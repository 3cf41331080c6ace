import { loadFixture } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { id as hash } from "ethers";
import { delegate, governedPair, stateOf } from "../support/delegation";
import { State } from "../support/enums";
import { describeWrite } from "../support/describe-write";
import { deploySystem, revoke } from "../support/system";

const EVIDENCE = hash("evidence");
const pair = async () => governedPair(await deploySystem());

describeWrite("dispute", (send) => {
  for (const who of ["owner", "agent", "governor"] as const) {
    it(`by the ${who} freezes the delegation, and suspends those below`, async () => {
      const system = await loadFixture(pair);
      const { delegations, governors, id, child } = system;
      const actor = who === "governor" ? governors[2] : system[who];
      await expect(send(delegations, actor, "dispute", id, EVIDENCE))
        .to.emit(delegations, "DelegationDisputed")
        .withArgs(id, actor, 1, EVIDENCE);
      expect([await stateOf(system, id), await delegations.isLive(child)]).to.deep.equal([
        State.Frozen,
        false,
      ]);
      await expect(send(delegations, actor, "dispute", id, EVIDENCE)).to.be.revertedWithCustomError(
        delegations,
        "WrongState",
      );
    });
  }

  it("refuses a stranger, a revoked key, and a freeze that nobody could lift", async () => {
    const system = await loadFixture(pair);
    const { delegations, owner, agent, stranger, id } = system;
    await expect(send(delegations, stranger, "dispute", id, EVIDENCE)).to.be.revertedWithCustomError(
      delegations,
      "NotAuthorized",
    );
    await expect(
      send(delegations, owner, "dispute", await delegate(system, owner, agent), EVIDENCE),
    ).to.be.revertedWithCustomError(delegations, "NoGovernors");
    await revoke(system, agent);
    await expect(send(delegations, agent, "dispute", id, EVIDENCE)).to.be.revertedWithCustomError(
      delegations,
      "KeyIsRevoked",
    );
  });
});
