import { loadFixture } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { id, ZeroAddress } from "ethers";
import {
  delegate,
  delegateChain,
  delegationIdOf,
  FAR_FUTURE,
  propose,
  termsFor,
  type Terms,
} from "../support/delegation";
import { Permission, State } from "../support/enums";
import { describeWrite } from "../support/describe-write";
import { deploySystem, NONE, revoke } from "../support/system";

const addresses = (count: number) =>
  Array.from({ length: count }, (_, index) => id(`governor ${index}`).slice(0, 42));

describeWrite("propose", (send) => {
  it("records the terms once, under an id that commits to them, with no authority yet", async () => {
    const system = await loadFixture(deploySystem);
    const { delegations, owner, agent, others } = system;
    const terms = termsFor(agent, {
      governors: [others[0]!.address, others[1]!.address],
      threshold: 2,
      resource: id("log"),
      subject: id("receipt"),
    });
    const delegationId = delegationIdOf(system, owner, terms);
    await expect(send(delegations, owner, "propose", terms))
      .to.emit(delegations, "DelegationProposed")
      .withArgs(delegationId, owner, agent, owner, 1, Object.values(terms));
    expect(await delegations.delegationOf(delegationId)).to.deep.equal([
      owner.address,
      State.Proposed,
      1,
      0,
      owner.address,
      0,
      Object.values(terms),
    ]);
    expect(await delegations.isLive(delegationId)).to.equal(false);
    await expect(send(delegations, owner, "propose", terms)).to.be.revertedWithCustomError(
      delegations,
      "DelegationExists",
    );
  });

  const refused: [string, Partial<Terms>, string][] = [
    ["no delegate", { delegate: ZeroAddress }, "BadDelegate"],
    ["no permissions", { permissions: 0 }, "NoPermissions"],
    ["a time to accept that has passed", { acceptBy: 1 }, "BadPeriod"],
    ["a time to accept after the expiry", { acceptBy: FAR_FUTURE + 1 }, "BadPeriod"],
    ["governors with no threshold", { governors: addresses(1) }, "BadGovernors"],
    ["a threshold out of reach", { governors: addresses(1), threshold: 2 }, "BadGovernors"],
    ["17 governors", { governors: addresses(17), threshold: 1 }, "BadGovernors"],
    [
      "a governor named twice",
      { governors: [...addresses(2), ...addresses(1)], threshold: 1 },
      "BadGovernors",
    ],
    ["the zero address as a governor", { governors: [ZeroAddress], threshold: 1 }, "BadGovernors"],
    ["an unknown parent", { parent: id("unknown") }, "NotAuthorized"],
  ];
  for (const [name, edits, error] of refused) {
    it(`refuses ${name}`, async () => {
      const { delegations, owner, agent } = await loadFixture(deploySystem);
      await expect(send(delegations, owner, "propose", termsFor(agent, edits))).to.be.revertedWithCustomError(
        delegations,
        error,
      );
    });
  }

  it("refuses oneself as the delegate, and a revoked party", async () => {
    const system = await loadFixture(deploySystem);
    const { delegations, owner, agent, subagent } = system;
    const offer = (to: { address: string }) => send(delegations, owner, "propose", termsFor(to));
    await expect(offer(owner)).to.be.revertedWithCustomError(delegations, "BadDelegate");
    await revoke(system, owner, agent);
    await expect(offer(agent)).to.be.revertedWithCustomError(delegations, "KeyIsRevoked").withArgs(agent);
    await revoke(system, owner);
    await expect(offer(subagent)).to.be.revertedWithCustomError(delegations, "KeyIsRevoked").withArgs(owner);
  });

  it("lets a delegate pass on no more than it has", async () => {
    const system = await loadFixture(deploySystem);
    const { delegations, owner, agent, subagent } = system;
    const scope = { resource: id("log"), permissions: Permission.delegate | Permission.appointSigner };
    const parent = await delegate(system, owner, agent, scope);
    const leaf = await delegate(system, owner, agent, { ...scope, permissions: Permission.appointSigner });
    const offer = (edits: Partial<Terms>) =>
      send(delegations, agent, "propose", termsFor(subagent, { ...scope, parent, ...edits }));
    for (const edits of [
      { resource: NONE },
      { resource: id("other") },
      { permissions: Permission.rotateProfile },
      { expiresAt: FAR_FUTURE + 1 },
      { parent: leaf, permissions: Permission.appointSigner },
    ]) {
      await expect(offer(edits)).to.be.revertedWithCustomError(delegations, "ExceedsParent");
    }
    await expect(offer({ parent: await propose(system, owner, agent) })).to.be.revertedWithCustomError(
      delegations,
      "NoAuthority",
    );
    await offer({});
    const child = await delegations.delegationOf(
      delegationIdOf(system, agent, termsFor(subagent, { ...scope, parent })),
    );
    expect([child.owner, child.delegator, child.depth]).to.deep.equal([owner.address, agent.address, 2]);
  });

  it("stops at depth 10", async () => {
    const system = await loadFixture(deploySystem);
    const { delegations, owner, agent, others } = system;
    const parent = (await delegateChain(system, 10)).at(-1)!;
    expect(await delegations.isAuthorized(parent, owner, others[9]!, id("any"), Permission.all)).to.equal(
      true,
    );
    await expect(
      send(delegations, others[9]!, "propose", termsFor(agent, { parent })),
    ).to.be.revertedWithCustomError(delegations, "TooDeep");
  });
});
