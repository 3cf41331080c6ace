import { id as hash } from "ethers";
import { delegationIdOf, termsFor } from "../support/delegation";
import { Drift, Permission, State } from "../support/enums";
import { profileV } from "../support/model";
import { keyIdOf, logIdOf, modelIdOf, NONE, type Account } from "../support/system";
import { VendorLog } from "../support/vendor-log";
import type { ModelDelegation, Step, World } from "./world";

/** The clock moves in jumps of this many seconds, and deadlines fall halfway between two. */
export const EPOCH = 100_000;

/** Chooses a write at random, or nothing if the world has nothing yet to act on. */
type Chooser = (world: World) => Step | undefined;

function deadline(world: World, epochs: number) {
  return world.now + world.draw(epochs) * EPOCH + EPOCH / 2;
}

function governorsOf(world: World) {
  return world.people.slice(-3);
}

function above(world: World, delegation: ModelDelegation): Account[] {
  return [delegation.delegate, ...world.chainOf(delegation).map(({ delegator }) => delegator)];
}

/** A write on some delegation, most often one in `state`. The actor is most often one who `may`. */
function onDelegation(
  states: State[],
  may: (world: World, delegation: ModelDelegation) => Account[],
  effect: (
    world: World,
    delegation: ModelDelegation,
    actor: Account,
  ) => Pick<Step, "args" | "allowed" | "apply">,
): Chooser {
  return (world) => {
    const ready = world.delegations.filter((delegation) => states.includes(world.stateOf(delegation)));
    const delegation = world.mostly(ready, world.delegations);
    if (!delegation) return undefined;
    const entitled = may(world, delegation);
    const actor = world.actor(...entitled);
    const { args, allowed, apply } = effect(world, delegation, actor);
    return {
      contract: world.system.delegations,
      actor,
      args: [delegation.id, ...args],
      allowed: allowed && ready.includes(delegation) && entitled.includes(actor),
      apply,
    };
  };
}

const parties = (_: World, { delegator, delegate }: ModelDelegation) => [delegator, delegate];

const propose: Chooser = (world) => {
  const live = world.delegations.filter((delegation) => world.isLive(delegation));
  const parent = world.draw(3) > 0 && live.length > 0 ? world.mostly(live, world.delegations) : undefined;
  const actor = parent ? world.actor(parent.delegate) : world.actor(world.system.owner);
  const delegate = world.actor();
  const owner = parent?.owner ?? actor;
  const expiresAt = world.mostly(parent ? [parent.terms.expiresAt] : [], [deadline(world, 8)]);
  const terms = termsFor(delegate, {
    parent: parent?.id ?? NONE,
    resource: world.mostly(
      [parent?.terms.resource ?? NONE],
      [NONE, logIdOf(owner, "a"), modelIdOf(owner, "a")],
    ),
    permissions: world.mostly(
      [parent?.terms.permissions ?? Permission.all],
      [1 + world.draw(Permission.all)],
    ),
    acceptBy: Math.min(expiresAt, deadline(world, 2)),
    expiresAt,
    governors: governorsOf(world).map(({ address }) => address),
    threshold: 2,
    subject: hash(`subject ${world.delegations.length}`),
  });
  const withinParent =
    !parent ||
    (actor === parent.delegate &&
      world.grants(parent, terms.resource, terms.permissions | Permission.delegate) &&
      expiresAt <= parent.terms.expiresAt &&
      world.chainOf(parent).length < 10);
  return {
    contract: world.system.delegations,
    actor,
    args: [terms],
    allowed:
      withinParent &&
      actor !== delegate &&
      !world.hasRevokedItself(actor) &&
      !world.isRevoked(owner, delegate),
    apply: () =>
      world.delegations.push({
        id: delegationIdOf(world.system, actor, terms),
        ...{ owner, delegator: actor, delegate, parent, terms },
        ...{ state: State.Proposed, withdrawn: false, disputes: 0, votes: new Map(), terminating: new Set() },
      }),
  };
};

/** Each write's chooser, and how often it is tried beside the others. */
export const STEPS: Record<string, [weight: number, choose: Chooser]> = {
  revokeKey: [
    1,
    (world) => {
      const actor = world.actor(world.system.owner);
      const key = world.actor();
      return {
        contract: world.system.keys,
        actor,
        args: [keyIdOf(key), 1, world.draw(1000), NONE],
        allowed: !world.revocations.some(([by, revoked]) => by === actor && revoked === key),
        apply: () => world.revocations.push([actor, key]),
      };
    },
  ],
  openLog: [
    2,
    (world) => {
      const [owner, signer, name] = [
        world.actor(world.system.owner),
        world.actor(),
        world.pick(["a", "b", "c"]),
      ];
      const vendor = new VendorLog(world.system, logIdOf(owner, name));
      return {
        contract: world.system.anchor,
        actor: owner,
        args: [name, signer.address, NONE],
        allowed:
          !world.logs.some((log) => log.vendor.id === vendor.id) &&
          !world.hasRevokedItself(owner) &&
          !world.isRevoked(owner, signer),
        apply: () => world.logs.push({ owner, signer, closed: false, vendor, head: { size: 0, root: NONE } }),
      };
    },
  ],
  appointSigner: [
    3,
    (world) => {
      const [log, signer] = [world.pick(world.logs), world.actor()];
      if (!log) return undefined;
      const { actor, delegationId, allowed } = world.authority(
        log.owner,
        log.vendor.id,
        Permission.appointSigner,
      );
      return {
        contract: world.system.anchor,
        actor,
        args: [log.vendor.id, signer.address, delegationId],
        allowed: allowed && !log.closed && !world.isRevoked(log.owner, signer),
        apply: () => (log.signer = signer),
      };
    },
  ],
  closeLog: [
    1,
    (world) => {
      const log = world.pick(world.logs);
      if (!log) return undefined;
      const [actor, size] = [world.actor(log.owner), log.head.size + world.draw(2)];
      return {
        contract: world.system.anchor,
        actor,
        args: [log.vendor.id, size],
        allowed: actor === log.owner && !log.closed && size <= log.head.size,
        apply: () => (log.closed = true),
      };
    },
  ],
  propose: [7, propose],
  accept: [
    7,
    onDelegation(
      [State.Proposed],
      (_, { delegate }) => [delegate],
      (world, delegation) => ({
        args: [],
        allowed: world.isLive({ ...delegation, state: State.Active }),
        apply: () => (delegation.state = State.Active),
      }),
    ),
  ],
  cancel: [
    1,
    onDelegation([State.Proposed], parties, (_, delegation) => ({
      args: [],
      allowed: true,
      apply: () => (delegation.state = State.Cancelled),
    })),
  ],
  withdraw: [
    1,
    onDelegation([State.Proposed, State.Active, State.Frozen], above, (_, delegation) => ({
      args: [],
      allowed: !delegation.withdrawn,
      apply: () => (delegation.withdrawn = true),
    })),
  ],
  terminate: [
    2,
    onDelegation([State.Active], parties, (world, delegation, actor) => ({
      args: [false, NONE],
      allowed: !world.hasRevokedItself(actor),
      apply: () => {
        if (delegation.terminating.add(actor).size === 2) delegation.state = State.Archived;
      },
    })),
  ],
  dispute: [
    1,
    onDelegation(
      [State.Active],
      (world, delegation) => [...above(world, delegation), ...governorsOf(world)],
      (world, delegation, actor) => ({
        args: [NONE],
        allowed: !world.hasRevokedItself(actor),
        apply: () => {
          Object.assign(delegation, { state: State.Frozen, votes: new Map(), terminating: new Set() });
          delegation.disputes++;
        },
      }),
    ),
  ],
  resolve: [
    4,
    onDelegation([State.Frozen], governorsOf, (world, delegation, actor) => {
      const valid = world.draw(3) > 0;
      return {
        args: [delegation.disputes, valid],
        allowed: !world.hasRevokedItself(actor),
        apply: () => {
          const agreeing = [...delegation.votes.set(actor, valid).values()].filter((vote) => vote === valid);
          if (agreeing.length === 2) delegation.state = valid ? State.Active : State.Invalidated;
        },
      };
    }),
  ],
  registerModel: [
    1,
    (world) => {
      const owner = world.actor(world.system.owner);
      const id = modelIdOf(owner, "a");
      return {
        contract: world.system.profiles,
        actor: owner,
        args: ["a", NONE],
        allowed: !world.lineages.some((lineage) => lineage.id === id) && !world.hasRevokedItself(owner),
        apply: () => world.lineages.push({ id, owner, version: 0, locked: false }),
      };
    },
  ],
  rotateProfile: [
    3,
    (world) => {
      const lineage = world.pick(world.lineages);
      if (!lineage) return undefined;
      const version = world.mostly([lineage.version + 1], [1, lineage.version + 2]);
      const { actor, delegationId, allowed } = world.authority(
        lineage.owner,
        lineage.id,
        Permission.rotateProfile,
      );
      return {
        contract: world.system.profiles,
        actor,
        args: [lineage.id, profileV(version), delegationId],
        allowed: allowed && version === lineage.version + 1,
        apply: () => Object.assign(lineage, { version, locked: false }),
      };
    },
  ],
  reportDrift: [
    2,
    (world) => {
      const lineage = world.pick(world.lineages);
      if (!lineage) return undefined;
      const drift = world.pick([Drift.None, Drift.Warning, Drift.Critical]);
      const { actor, delegationId, allowed } = world.authority(
        lineage.owner,
        lineage.id,
        Permission.reportDrift,
      );
      return {
        contract: world.system.profiles,
        actor,
        args: [lineage.id, profileV(lineage.version).profileHash, drift, NONE, delegationId],
        allowed: allowed && lineage.version > 0 && !lineage.locked,
        apply: () => (lineage.locked = drift === Drift.Critical),
      };
    },
  ],
};
