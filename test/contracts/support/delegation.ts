import { AbiCoder, keccak256 } from "ethers";
import { Permission, State } from "./enums";
import { NONE, type Account, type System } from "./system";

/** Later than any block of a test, and fixed so that calldata costs the same in every run. */
export const FAR_FUTURE = 4_000_000_000;

export interface Terms {
  delegate: string;
  parent: string;
  resource: string;
  permissions: number;
  acceptBy: number;
  expiresAt: number;
  governors: string[];
  threshold: number;
  subject: string;
}

export function termsFor(delegate: { address: string }, edits: Partial<Terms> = {}): Terms {
  const expiresAt = edits.expiresAt ?? FAR_FUTURE;
  return {
    delegate: delegate.address,
    parent: NONE,
    resource: NONE,
    permissions: Permission.all,
    acceptBy: expiresAt,
    expiresAt,
    governors: [],
    threshold: 0,
    subject: NONE,
    ...edits,
  };
}

export function delegationIdOf({ delegations }: System, delegator: Account, terms: Terms) {
  const types = ["address", ...delegations.propose.fragment.inputs];
  return keccak256(AbiCoder.defaultAbiCoder().encode(types, [delegator.address, terms]));
}

export async function propose(system: System, from: Account, to: Account, edits?: Partial<Terms>) {
  const terms = termsFor(to, edits);
  await system.delegations.connect(from).propose(terms);
  return delegationIdOf(system, from, terms);
}

/** An accepted delegation. */
export async function delegate(system: System, from: Account, to: Account, edits?: Partial<Terms>) {
  const id = await propose(system, from, to, edits);
  await system.delegations.connect(to).accept(id);
  return id;
}

/** Accepted delegations from the owner down through `others`, topmost first. */
export async function delegateChain(system: System, depth: number) {
  const ids: string[] = [];
  let from = system.owner;
  for (const to of system.others.slice(0, depth)) {
    ids.push(await delegate(system, from, to, { parent: ids.at(-1) ?? NONE }));
    from = to;
  }
  return ids;
}

/** The owner delegates to `agent` under two of three governors, and `agent` to `subagent` likewise. */
export async function governedPair(system: System) {
  const governors = system.others.slice(0, 3) as [Account, Account, Account];
  const governed = { governors: governors.map(({ address }) => address), threshold: 2 };
  const id = await delegate(system, system.owner, system.agent, governed);
  const child = await delegate(system, system.agent, system.subagent, { ...governed, parent: id });
  return { ...system, governors, id, child };
}

export async function stateOf({ delegations }: System, id: string): Promise<State> {
  return Number((await delegations.delegationOf(id)).state);
}
