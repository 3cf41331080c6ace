import { decodeErrorResult, type Abi, type ContractErrorName } from "viem";
import type { Hex } from "../core/checkpoint";
import { RejectedError } from "../core/errors";
import { isObject, quote } from "../core/json-value";
import { DELEGATION_STATES } from "./enums";
import { anchorAbi, delegationsAbi, keysAbi, profilesAbi } from "./generated/abis";
import { RpcError } from "./rpc-node";
import { bytesSchema } from "./values";

const ALL = [...anchorAbi, ...keysAbi, ...delegationsAbi, ...profilesAbi] as const;

/** `$1` and `$2` stand for the error's arguments. */
const MEANINGS: Record<string, string> = {
  SignatureExpired: "the signature has expired; sign again",
  InvalidSignature: "the signature is not that of $1 for this call, contract and chain",
  InvalidAccountNonce: "$1 has used or cancelled this signature's nonce; sign again",
  KeyIsRevoked: "the key $1 is revoked",
  NotAuthorized: "$1 has no authority to do this to $2",
  BadNameLength: "a name has 1 to 128 bytes, not $1",
  ZeroSigner: "the signer must not be the zero address",
  LogExists: "the log $1 is open already, or was once",
  UnknownLog: "the log $1 was never opened",
  LogIsClosed: "the log $1 is closed",
  NothingAnchored: "the log $1 has no anchor yet",
  BadPredecessor: "$1 is not a closed log of the same owner that still lacks a successor",
  SizeBeyondHead: "the size $1 is beyond the log's anchored size, $2",
  InsufficientGas: "too little gas was left to check a wallet's signature",
  AlreadyRevoked: "$1 has revoked the key $2 already",
  ZeroKeyId: "the key id must not be zero",
  OwnSuccessor: "the key $1 cannot succeed itself",
  WrongState: "this cannot be done while the delegation $1 is $2",
  DelegationExists: "the same terms were proposed before, as $1; change the subject to propose them again",
  BadDelegate: "$1 cannot be the delegate: it is the delegator, or the zero address",
  NoPermissions: "a delegation needs at least one permission",
  BadPeriod: "the time to accept by must lie between now and the expiry",
  BadGovernors: "expected up to 16 distinct governors, and a threshold from 1 to their number",
  ExceedsParent: "the parent $1 does not allow sub-delegation, or is narrower or shorter than this",
  TooDeep: "a chain of delegations has at most 10 links",
  NoAuthority:
    "the delegation $1 gives no authority: it or one above is inactive, expired, withdrawn or revoked",
  AlreadyWithdrawn: "the delegation $1 is withdrawn already",
  BadDestructionProof: "erasing, and only erasing, takes the hash of a proof of key destruction",
  NoGovernors: "the delegation $1 names no governors, so it cannot be disputed",
  WrongRound: "the vote is for dispute $1, and the present one is $2",
  ModelExists: "the model $1 is registered already",
  UnknownModel: "the model $1 is not registered",
  NotOwnOpenLog: "$1 is not an open log of the model's owner",
  LogAlreadyLinked: "the log $1 belongs to the model $2 already",
  NotHead: "the model's latest profile is $2, not $1",
  ProfileNotNew: "the profile hash $1 is zero, or was used before for this model",
  FingerprintNotNew: "after a lock, a profile needs another fingerprint than $1",
  BadTicks: "the alignment tick $1 is before its parent's, after the expiry tick $2, or over a day ahead",
  TextTooLong: "a profile's URI has at most 512 bytes, and its reason 256",
  NoProfile: "the model $1 has no profile yet",
  ModelLocked: "the model $1 is locked by critical drift until it has a new profile",
} satisfies Partial<Record<ContractErrorName<typeof ALL>, string>>;

/** A contract's revert data, as an error in plain words. The code is the error's name, such as `LOG_EXISTS`. */
export function explainRevert(data: Hex): RejectedError {
  try {
    const { errorName, args = [] } = decodeErrorResult({ abi: ALL as Abi, data });
    const values = errorName === "WrongState" ? [args[0], DELEGATION_STATES[Number(args[1])]] : args;
    const meaning = MEANINGS[errorName]?.replace(/\$(\d)/g, (_, at: string) =>
      String(values[Number(at) - 1]),
    );
    if (meaning) return new RejectedError(errorName.replace(/\B[A-Z]/g, "_$&").toUpperCase(), meaning);
    return new RejectedError(
      "CALL_REVERTED",
      `the contract refused with ${errorName} ${quote(args.join(", "))}`,
    );
  } catch {
    return new RejectedError(
      "CALL_REVERTED",
      `the contract refused, with no reason that is known here (${data.slice(0, 10)})`,
    );
  }
}

/** The contract's refusal that a node's error stands for, if it stands for one. */
export function asRevert(error: unknown): RejectedError | undefined {
  if (!(error instanceof RpcError) || !/revert/i.test(error.reason)) return undefined;
  // Hardhat and some providers wrap the data in an object.
  return explainRevert(
    bytesSchema.safeParse(isObject(error.data) ? error.data.data : error.data).data ?? "0x",
  );
}
