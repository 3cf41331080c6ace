import { loadFixture, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import type { BaseContract } from "ethers";
import fc from "fast-check";
import { Drift } from "../support/enums";
import { authorize, sendDirect } from "../support/signing";
import { deploySystem, keyIdOf } from "../support/system";
import { VendorLog } from "../support/vendor-log";
import { EPOCH, STEPS } from "./steps";
import { World, type Step } from "./world";

const SEEDS = process.env.TML_SEED ? [Number(process.env.TML_SEED)] : [1, 2, 3, 4];
const STEP_COUNT = 150;
const WEIGHTED = Object.entries(STEPS).flatMap(([method, [weight]]) => Array<string>(weight).fill(method));

const deployTwins = async () => ({ system: await deploySystem(), twin: await deploySystem() });

/** Whether the transaction went through. Anything but one of the contracts' own errors fails the test. */
async function succeeds(sent: Promise<unknown>) {
  return sent.then(
    () => true,
    (error: Error) => {
      expect(error.message).to.include("reverted with custom error");
      return false;
    },
  );
}

/** Sends the signed form, and tries its signature on a twin contract, for another chain, and a second time. */
async function sendSignedOnce(method: string, { contract, actor, args }: Step, twin: BaseContract) {
  const call = (target: BaseContract) => target.getFunction(`${method}BySig`);
  const auth = await authorize(contract, actor, method, args);
  const foreign = await authorize(contract, actor, method, args, { domain: { chainId: 10 } });
  await expect(call(twin).staticCall(...args, auth)).to.be.revertedWithCustomError(twin, "InvalidSignature");
  await expect(call(contract).staticCall(...args, foreign)).to.be.revertedWithCustomError(
    contract,
    "InvalidSignature",
  );
  const sent = await succeeds(call(contract)(...args, auth));
  if (sent) {
    await expect(call(contract).staticCall(...args, auth)).to.be.revertedWithCustomError(
      contract,
      "InvalidAccountNonce",
    );
  }
  return sent;
}

/** Submits an extension or a fork of some log, signed by its signer or by another key. */
async function submitCheckpoint(world: World) {
  const log = world.pick(world.logs);
  if (!log) return undefined;
  const forks = log.head.size > 0 && world.draw(4) === 0;
  const vendor = forks
    ? new VendorLog(world.system, log.vendor.id)
    : log.vendor.seal(1 + world.draw(20), world.draw(2));
  if (forks) vendor.seal(log.vendor.tree.size + 3);
  vendor.key = world.actor(log.signer);
  // A fork claims counts that would fit, so that only its proof can give it away.
  const { batch, records, pauses } = log.vendor.checkpoint;
  await world.system.anchor.anchorCheckpoints([
    await vendor.submission(forks ? { batch: batch + 1, records, pauses } : {}),
  ]);

  const live = !log.closed && !world.isRevoked(log.owner, log.signer) && !world.hasRevokedItself(log.owner);
  const anchored = live && !forks && vendor.key === log.signer;
  if (anchored) log.head = { size: vendor.tree.size, root: vendor.rootAt() };
  return anchored;
}

/** In the model a revocation never lifts, a head only extends, and no delegate exceeds its parent. */
async function expectAgreement(world: World) {
  const { anchor, keys, delegations, profiles } = world.system;
  const pairs = world.people.flatMap((owner) => world.people.map((key) => [owner, key] as const));
  expect(
    await keys.areRevoked(pairs.map(([owner, key]) => ({ owner: owner.address, keyId: keyIdOf(key) }))),
  ).to.deep.equal(pairs.map(([owner, key]) => world.isRevoked(owner, key)));
  for (const log of world.logs) {
    const { size, root, signer, closed } = await anchor.logOf(log.vendor.id);
    expect([size, root, signer, closed]).to.deep.equal([
      log.head.size,
      log.head.root,
      log.signer.address,
      log.closed,
    ]);
  }
  for (const delegation of world.delegations) {
    const { id, owner, delegate, terms } = delegation;
    expect((await delegations.delegationOf(id)).state).to.equal(world.stateOf(delegation));
    expect(
      await delegations.isAuthorized(id, owner.address, delegate.address, terms.resource, terms.permissions),
    ).to.equal(world.grants(delegation, terms.resource, terms.permissions));
  }
  for (const lineage of world.lineages) {
    const { version, drift } = await profiles.modelOf(lineage.id);
    expect([version, drift === BigInt(Drift.Critical)]).to.deep.equal([lineage.version, lineage.locked]);
  }
}

describe("a random history", () => {
  const seen = new Set<string>();

  for (const seed of SEEDS) {
    it(`agrees with the model (TML_SEED=${seed})`, async () => {
      const { system, twin } = await loadFixture(deployTwins);
      const draws = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: STEP_COUNT * 30 });
      const people = [system.owner, ...system.others.slice(0, 6)];
      const world = new World(system, people, await time.latest(), (bound) => draws.pop()! % bound);

      for (let count = 1; count <= STEP_COUNT; count++) {
        if (count % 40 === 0) await time.increaseTo((world.now += EPOCH));
        if (count % 4 === 0) seen.add(`anchorCheckpoints ${await submitCheckpoint(world)}`);

        const method = world.pick(WEIGHTED);
        const step = STEPS[method]![1](world);
        if (step) {
          const role = (["anchor", "keys", "delegations", "profiles"] as const).find(
            (name) => system[name] === step.contract,
          )!;
          const sent = world.draw(2)
            ? await succeeds(sendDirect(step.contract, step.actor, method, ...step.args))
            : await sendSignedOnce(method, step, twin[role]);
          expect(sent, `step ${count}, ${method}`).to.equal(step.allowed);
          if (sent) step.apply();
          seen.add(`${method} ${sent}`);
        }
        if (count % 5 === 0) await expectAgreement(world);
      }
      if (world.delegations.some((delegation) => world.chainOf(delegation).length > 2)) seen.add("depth 3");
    });
  }

  if (SEEDS.length > 1) {
    it("saw every write both allowed and refused, and a chain of three", () => {
      const methods = ["anchorCheckpoints", ...Object.keys(STEPS)];
      const wanted = ["depth 3", ...methods.flatMap((method) => [`${method} true`, `${method} false`])];
      expect(wanted.filter((outcome) => !seen.has(outcome))).to.deep.equal([]);
    });
  }
});
