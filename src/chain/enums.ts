/** The contracts' enums by name, each in the order of its Solidity declaration. */
import { InputError, UnavailableError } from "../core/errors";
import { quote } from "../core/json-value";

export const OUTCOMES = [
  "anchored",
  "unknown-log",
  "closed",
  "revoked",
  "bad-signature",
  "stale",
  "duplicate",
  "conflict",
  "bad-counts",
  "wrong-base",
  "bad-proof",
] as const;
export type Outcome = (typeof OUTCOMES)[number];

export const REVOCATION_REASONS = ["unspecified", "compromised", "superseded", "retired", "lost"] as const;
export type RevocationReason = (typeof REVOCATION_REASONS)[number];

export const DELEGATION_STATES = [
  "unknown",
  "proposed",
  "active",
  "cancelled",
  "timed-out",
  "frozen",
  "invalidated",
  "archived",
  "erased",
] as const;
export type DelegationState = (typeof DELEGATION_STATES)[number];

export const DRIFTS = ["NONE", "WARNING", "CRITICAL"] as const;
export type Drift = (typeof DRIFTS)[number];

export const STANDINGS = ["unknown", "good", "locked", "expired", "no-open-log", "revoked", "quiet"] as const;
export type Standing = (typeof STANDINGS)[number];

export function nameOf<Name>(names: readonly Name[], value: number): Name {
  const name = names[value];
  if (name !== undefined) return name;
  throw new UnavailableError("BAD_REPLY", `the contract answered ${value}, which this version does not know`);
}

export function numberOf<Name extends string>(names: readonly Name[], name: Name): number {
  if (names.includes(name)) return names.indexOf(name);
  throw new InputError("BAD_ARGUMENT", `expected one of ${names.join(", ")}, found ${quote(name)}`);
}
