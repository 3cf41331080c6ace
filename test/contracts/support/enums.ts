// The contracts' enums and permission bits, which an ABI does not carry.

export enum Outcome {
  Anchored,
  UnknownLog,
  Closed,
  Revoked,
  BadSignature,
  Stale,
  Duplicate,
  Conflict,
  BadCounts,
  WrongBase,
  BadProof,
}

export enum State {
  None,
  Proposed,
  Active,
  Cancelled,
  TimedOut,
  Frozen,
  Invalidated,
  Archived,
  Erased,
}

export enum Reason {
  Unspecified,
  Compromised,
  Superseded,
  Retired,
  Lost,
}

export enum Drift {
  None,
  Warning,
  Critical,
}

export enum Standing {
  Unknown,
  Good,
  Locked,
  Expired,
  NoOpenLog,
  Revoked,
  Quiet,
}

export enum Inclusion {
  UnknownHead,
  NotIncluded,
  Disputed,
  Included,
}

export const Permission = { appointSigner: 1, rotateProfile: 2, reportDrift: 4, delegate: 8, all: 15 };
