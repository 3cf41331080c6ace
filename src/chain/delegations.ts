import { encodeAbiParameters, getAbiItem, keccak256, pad, type ContractFunctionArgs } from "viem";
import type { Hex } from "../core/checkpoint";
import type { Connection, ReadOptions } from "./connection";
import { ABIS, eventsOf, topicOf, view, type AbiOf } from "./contracts";
import { DELEGATION_STATES, nameOf, type DelegationState } from "./enums";
import { readLogs, type BlockRange } from "./logs";
import { fromSeconds, toSeconds, unlessZero, ZERO_HASH } from "./values";
import { write, type Write } from "./write";

/** The permission bits that the contracts act on. Higher bits are free for other contracts to give a meaning. */
export const PERMISSIONS = {
  "appoint-signer": 1n,
  "rotate-profile": 2n,
  "report-drift": 4n,
  delegate: 8n,
} as const;

/** Times are in milliseconds, and count to the second. */
export interface DelegationTerms {
  delegate: Hex;
  /** Bits of `PERMISSIONS`, joined with `|`. */
  permissions: bigint;
  acceptBy: number;
  expiresAt: number;
  /** The one log or model that is covered. Default: all of the owner's. */
  resource?: Hex;
  /** The delegation under which the delegator acts, unless it is the owner. */
  parent?: Hex;
  /** Up to 16 addresses that settle disputes. With none, there can be no dispute. */
  governors?: readonly Hex[];
  /** How many governors must agree. Default: more than half. */
  threshold?: number;
  /** The hash of what this mirrors, such as a JEP receipt, or any value that sets it apart. */
  subject?: Hex;
}

export interface Delegation extends DelegationTerms {
  id: Hex;
  /** The first delegator of the chain. */
  owner: Hex;
  delegator: Hex;
  state: DelegationState;
  /** Whether it gives authority now: it and all above it are active, unexpired, not withdrawn and not revoked. */
  live: boolean;
  depth: number;
  withdrawnAt?: number;
  /** How many disputes there have been, which is the round of the latest. */
  disputes: number;
  governors: readonly Hex[];
  threshold: number;
}

function toStruct(
  terms: DelegationTerms,
): ContractFunctionArgs<AbiOf<"delegations">, "nonpayable", "propose">[0] {
  const { governors = [], resource = ZERO_HASH, parent = ZERO_HASH, subject = ZERO_HASH } = terms;
  return {
    delegate: terms.delegate,
    parent,
    resource,
    permissions: terms.permissions,
    acceptBy: toSeconds(terms.acceptBy),
    expiresAt: toSeconds(terms.expiresAt),
    governors,
    threshold: terms.threshold ?? (governors.length === 0 ? 0 : Math.floor(governors.length / 2) + 1),
    subject,
  };
}

/** The id that a proposal gets. It commits to the terms, so whoever accepts an id accepts exactly them. */
export function delegationId(delegator: Hex, terms: DelegationTerms): Hex {
  const [struct] = getAbiItem({ abi: ABIS.delegations, name: "propose" }).inputs;
  return keccak256(encodeAbiParameters([{ type: "address" }, struct], [delegator, toStruct(terms)]));
}

/** Offers a delegation, never wider or longer than its parent. */
export function proposeDelegation(terms: DelegationTerms): Write {
  return write("delegations", "propose", [toStruct(terms)]);
}

/** The delegate takes up a proposal. */
export function acceptDelegation(id: Hex): Write {
  return write("delegations", "accept", [id]);
}

/** The delegator takes back a proposal, or the delegate declines it. */
export function cancelDelegation(id: Hex): Write {
  return write("delegations", "cancel", [id]);
}

/** Either party, or a delegator above, ends the authority of a delegation and of all below it. */
export function withdrawDelegation(id: Hex): Write {
  return write("delegations", "withdraw", [id]);
}

/** One party's consent to end a delegation: as erased with the hash of a proof of key destruction, or archived. */
export function terminateDelegation(id: Hex, { destructionProof }: { destructionProof?: Hex } = {}): Write {
  return write("delegations", "terminate", [
    id,
    destructionProof !== undefined,
    destructionProof ?? ZERO_HASH,
  ]);
}

/** Freezes a delegation until its governors decide. `evidence` is a hash. */
export function disputeDelegation(id: Hex, evidence: Hex = ZERO_HASH): Write {
  return write("delegations", "dispute", [id, evidence]);
}

/** A governor's vote in dispute `round`, which is the delegation's `disputes`. */
export function resolveDispute(id: Hex, { round, valid }: { round: number; valid: boolean }): Write {
  return write("delegations", "resolve", [id, round, valid]);
}

/**
 * Reads the delegation registry.
 *
 * @example
 * const live = (await new DelegationClient(connection).delegation(id))?.live;
 */
export class DelegationClient {
  constructor(readonly connection: Connection) {}

  /** A delegation, or `undefined` if it was never proposed. */
  async delegation(id: Hex, options: ReadOptions = {}): Promise<Delegation | undefined> {
    const at = await this.connection.pin({ ...options, present: true });
    const { terms, state, withdrawnAt, ...stored } = await view(
      this.connection,
      "delegations",
      "delegationOf",
      [id],
      at,
    );
    if (state === 0) return undefined;
    return {
      id,
      ...stored,
      ...terms,
      state: nameOf(DELEGATION_STATES, state),
      live: await view(this.connection, "delegations", "isLive", [id], at),
      withdrawnAt: fromSeconds(withdrawnAt) || undefined,
      acceptBy: fromSeconds(terms.acceptBy),
      expiresAt: fromSeconds(terms.expiresAt),
      parent: unlessZero(terms.parent),
      resource: unlessZero(terms.resource),
      subject: unlessZero(terms.subject),
    };
  }

  /** Whether delegation `id` now lets `delegate` use all of `permissions` on `owner`'s `resource`. */
  isAuthorized(
    id: Hex,
    {
      owner,
      delegate,
      resource,
      permissions,
    }: { owner: Hex; delegate: Hex; resource: Hex; permissions: bigint },
    options?: ReadOptions,
  ): Promise<boolean> {
    const args = [id, owner, delegate, resource, permissions] as const;
    return view(this.connection, "delegations", "isAuthorized", args, { ...options, present: true });
  }

  /** The ids of the delegations that were proposed under an owner, to a delegate, or both, oldest first. */
  async ids({ owner, delegate, ...range }: BlockRange & { owner?: Hex; delegate?: Hex }): Promise<Hex[]> {
    const { network } = this.connection;
    const parties = [owner, delegate].map((party) => (party ? pad(party.toLowerCase() as Hex) : null));
    const topics = [topicOf("delegations", "DelegationProposed"), null, ...parties];
    const logs = await readLogs(this.connection, {
      address: network.contracts.delegations,
      topics,
      ...range,
    });
    return eventsOf(network, "delegations", "DelegationProposed", logs).map(({ args }) => args.id);
  }
}
