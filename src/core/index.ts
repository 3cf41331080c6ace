export { canonicalJson, canonicalText } from "./canonical";
export type { Check, CheckStatus } from "./check";
export type { Checkpoint, SignedCheckpoint } from "./checkpoint";
export { entryLeaf, isEvent, isRecord, isSeal, parseEntry } from "./entry";
export type { Entry, LogEvent, Seal } from "./entry";
export { InputError, RejectedError, TmlError, UnavailableError } from "./errors";
export { parseJson, type ParseOptions } from "./json";
export type { Json, JsonObject } from "./json-value";
export { validateRecord } from "./record";
export type {
  DecisionContext,
  DecisionRecord,
  DecisionState,
  EncryptedContext,
  LanternStatus,
} from "./record";
export { MemoryTree, type NodeStore, type TreeHead } from "./tree";
export { checkConsistency, checkInclusion, proveConsistency, proveInclusion } from "./tree-proof";
export type { ConflictProof, ConsistencyProof, PooledProof, Proof, RecordProof } from "./proof";
