import type { BaseContract } from "ethers";
import type { Terms } from "../support/delegation";
import { State } from "../support/enums";
import { NONE, type Account, type System } from "../support/system";
import type { VendorLog } from "../support/vendor-log";

export interface ModelLog {
  owner: Account;
  signer: Account;
  closed: boolean;
  vendor: VendorLog;
  head: { size: number; root: string };
}

export interface ModelDelegation {
  id: string;
  owner: Account;
  delegator: Account;
  delegate: Account;
  parent?: ModelDelegation;
  terms: Terms;
  state: State;
  withdrawn: boolean;
  disputes: number;
  votes: Map<Account, boolean>;
  terminating: Set<Account>;
}

export interface ModelLineage {
  id: string;
  owner: Account;
  version: number;
  locked: boolean;
}

/** One write, whether the contracts should allow it, and what it does to the model if they do. */
export interface Step {
  contract: BaseContract;
  actor: Account;
  args: unknown[];
  allowed: boolean;
  apply(): void;
}

/** What the contracts should hold, kept in plain objects, with a seeded source of choices. */
export class World {
  readonly logs: ModelLog[] = [];
  readonly delegations: ModelDelegation[] = [];
  readonly lineages: ModelLineage[] = [];
  readonly revocations: [owner: Account, key: Account][] = [];

  /** @param now A time a little before the next block's. Deadlines lie far from it, on either side. */
  constructor(
    readonly system: System,
    readonly people: Account[],
    public now: number,
    readonly draw: (bound: number) => number,
  ) {}

  pick<T>(choices: readonly T[]): T {
    return choices[this.draw(choices.length)]!;
  }

  /** One of `likely` three times in four, and otherwise one of `any`. */
  mostly<T>(likely: readonly T[], any: readonly T[]): T {
    return this.pick(likely.length > 0 && this.draw(4) > 0 ? likely : any);
  }

  actor(...likely: Account[]) {
    return this.mostly(likely, this.people);
  }

  isRevoked(owner: Account, key: Account) {
    return this.revocations.some(([by, revoked]) => revoked === key && (by === owner || by === key));
  }

  hasRevokedItself(key: Account) {
    return this.isRevoked(key, key);
  }

  stateOf({ state, terms }: ModelDelegation) {
    return state === State.Proposed && this.now > terms.acceptBy ? State.TimedOut : state;
  }

  /** The delegation and all above it. */
  chainOf(delegation: ModelDelegation): ModelDelegation[] {
    return [delegation, ...(delegation.parent ? this.chainOf(delegation.parent) : [])];
  }

  isLive(delegation: ModelDelegation) {
    return this.chainOf(delegation).every(
      ({ owner, delegate, state, withdrawn, terms }) =>
        state === State.Active &&
        !withdrawn &&
        this.now <= terms.expiresAt &&
        !this.isRevoked(owner, delegate) &&
        !this.hasRevokedItself(owner),
    );
  }

  /** Unlike the contract, this asks every link of the chain, so a child wider than its parent would show. */
  grants(delegation: ModelDelegation, resource: string, permissions: number) {
    return (
      this.isLive(delegation) &&
      this.chainOf(delegation).every(
        ({ terms }) =>
          [NONE, resource].includes(terms.resource) && (terms.permissions & permissions) === permissions,
      )
    );
  }

  /** Picks the owner or some delegate to act on `owner`'s `resource`, and says whether it may. */
  authority(owner: Account, resource: string, permission: number) {
    if (this.delegations.length === 0 || this.draw(2) === 0) {
      const actor = this.actor(owner);
      return { actor, delegationId: NONE, allowed: actor === owner && !this.hasRevokedItself(owner) };
    }
    const live = this.delegations.filter(
      (delegation) => delegation.owner === owner && this.isLive(delegation),
    );
    const delegation = this.mostly(live, this.delegations);
    const actor = this.actor(delegation.delegate);
    const allowed =
      delegation.owner === owner &&
      delegation.delegate === actor &&
      this.grants(delegation, resource, permission);
    return { actor, delegationId: delegation.id, allowed };
  }
}
