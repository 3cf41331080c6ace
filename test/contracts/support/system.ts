import type { HardhatEthersSigner } from "@nomicfoundation/hardhat-ethers/signers";
import { concat, dataSlice, id, ZeroHash, zeroPadValue } from "ethers";
import { ethers } from "hardhat";
import type {
  DelegationRegistry,
  KeyRegistry,
  ModelProfileRegistry,
  TMLAnchor,
} from "../../../typechain-types";

export type Account = HardhatEthersSigner;

const ROLES = ["relayer", "owner", "signer", "stranger", "agent", "subagent"] as const;

export interface System extends Record<(typeof ROLES)[number], Account> {
  anchor: TMLAnchor;
  keys: KeyRegistry;
  delegations: DelegationRegistry;
  profiles: ModelProfileRegistry;
  /** Accounts with no role. */
  others: Account[];
}

/** The contracts, which send from `relayer` unless connected to another account. */
export async function deploySystem() {
  const accounts = await ethers.getSigners();
  const anchor = await ethers.deployContract("TMLAnchor");
  return {
    ...Object.fromEntries(ROLES.map((role, index) => [role, accounts[index]])),
    others: accounts.slice(ROLES.length),
    anchor,
    keys: await ethers.getContractAt("KeyRegistry", await anchor.keys()),
    delegations: await ethers.getContractAt("DelegationRegistry", await anchor.delegations()),
    profiles: await ethers.deployContract("ModelProfileRegistry", [anchor]),
  } as System;
}

export const NONE = ZeroHash;

export function keyIdOf(key: { address: string }) {
  return zeroPadValue(key.address, 32);
}

export function logIdOf(owner: { address: string }, name: string) {
  return concat([owner.address, dataSlice(id(`log:${name}`), 0, 12)]);
}

export function modelIdOf(owner: { address: string }, name: string) {
  return concat([owner.address, dataSlice(id(`model:${name}`), 0, 12)]);
}

/** `owner` revokes `key`, or itself. */
export function revoke({ keys }: System, owner: Account, key: { address: string } = owner) {
  return keys.connect(owner).revokeKey(keyIdOf(key), 1, 0, NONE);
}
