/**
 * The contracts from TypeScript. Read them through a `Connection` and a client. To change one, build a `Write`,
 * such as `openLog(…)`, and give it to `sendWrite`.
 */
export type { Hex } from "../core/checkpoint";
export { FundedAccount } from "./account";
export {
  anchorBatch,
  AnchorClient,
  appointSigner,
  closeLog,
  openLog,
  pinHead,
  type LogState,
} from "./anchor";
export type { Anchor, DirectAnchor, EventPlace } from "./anchor-events";
export { signCheckpoint } from "./checkpoints";
export { Connection, type ConnectionOptions, type ReadOptions } from "./connection";
export type { Deployment } from "./contracts";
export {
  acceptDelegation,
  cancelDelegation,
  DelegationClient,
  delegationId,
  disputeDelegation,
  PERMISSIONS,
  proposeDelegation,
  resolveDispute,
  terminateDelegation,
  withdrawDelegation,
} from "./delegations";
export type { Delegation, DelegationTerms } from "./delegations";
export { contractAddresses, deployContracts, type Deployed } from "./deploy";
export type { DelegationState, Drift, RevocationReason, Standing } from "./enums";
export { addressKeyId, logId, modelId, publicKeyId, type KeyAlgorithm } from "./ids";
export { createKeyFile, createTokenKeyFile, readKeyFile, type KeyFileOptions } from "./key-file";
export { KeyClient, revokeKey, type Revocation, type ScopedKey } from "./keys";
export type { BlockRange } from "./logs";
export { parseNetwork } from "./network";
export type {
  BitcoinSettings,
  CalendarSettings,
  ContractName,
  Contracts,
  Finality,
  Network,
} from "./network";
export { openConnection, readNetwork } from "./network-file";
export type { Token } from "./pkcs11";
export { presetNetwork, type PresetName } from "./presets";
export { linkLog, ProfileClient, registerModel, reportDrift, rotateProfile } from "./profiles";
export type { Model, Profile, ProfileRecord } from "./profiles";
export type { KeyRotation } from "./rotation";
export type { Block, RawLog, Receipt } from "./rpc-values";
export { sendWrite, type Actor } from "./send";
export { requestWrite, signedCall, typedDataOf, type TypedData, type WriteRequest } from "./signed-write";
export { privateKeySigner, type Signer } from "./signer";
export type { ContractCall, Submission, Submitter } from "./submitter";
export { directCall, skipNonce, type Write } from "./write";
