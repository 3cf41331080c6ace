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
export { anchorsIn, rejectionsIn } from "./anchor-events";
export type { Anchor, DirectAnchor, EventPlace, Rejection } from "./anchor-events";
export {
  anchorCheckpointsCall,
  checkpointSigner,
  signCheckpoint,
  type ProvedCheckpoint,
} from "./checkpoints";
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
export type { DelegationState, Drift, Outcome, RevocationReason, Standing } from "./enums";
export { addressKeyId, logId, modelId, ownerOf, publicKeyId, type KeyAlgorithm } from "./ids";
export {
  createKeyFile,
  createTokenKeyFile,
  readKeyAddress,
  readKeyFile,
  type KeyFileOptions,
} from "./key-file";
export { KeyClient, revokeKey, type Revocation, type ScopedKey } from "./keys";
export type { BlockRange } from "./logs";
export { isTestChain, parseNetwork } from "./network";
export type { BitcoinSettings, CalendarSettings, Contracts, Finality, Network } from "./network";
export { openConnection, readNetwork, writeNetwork } from "./network-file";
export { presetNetwork, type PresetName } from "./presets";
export { linkLog, ProfileClient, registerModel, reportDrift, rotateProfile } from "./profiles";
export type { Model, Profile, ProfileRecord } from "./profiles";
export { checkRotation, type KeyRotation } from "./rotation";
export type { Block, RawLog, Receipt } from "./rpc-values";
export { sendCall, sendWrite, type Actor } from "./send";
export {
  requestWrite,
  signedCall,
  signWrite,
  typedDataOf,
  type TypedData,
  type WriteRequest,
} from "./signed-write";
export { privateKeySigner, type Signer } from "./signer";
export type { ContractCall, Submission, Submitter } from "./submitter";
export { parseTypedData } from "./typed-data";
export { directCall, skipNonce, type Write } from "./write";
