export { signAttestation } from "./artefacts/attestation";
export type { AttestationEnvelope, AttestationProbe, DriftState } from "./artefacts/attestation";
export type { LedgerEntry } from "./artefacts/entry";
export { signingKey, type KeyRole, type SigningKey } from "./artefacts/key";
export type { ModelProfile } from "./artefacts/profile";
export type { SecretClass } from "./artefacts/secret";
export { issueTick, type EpochTick } from "./artefacts/tick";
export type { Trust } from "./artefacts/trust";
export { PqaiError, type ErrorCode } from "./errors";
export { initPqai, loadGuard, type InitOptions, type LoadOptions } from "./folder/folder";
export { createSigningKeyFile, readSigningKeyFile } from "./folder/key-file";
export { readTrust } from "./folder/settings";
export type { AlignmentDelegation, Permission } from "./governance/delegation";
export { signDeployment, verifyDeployment } from "./governance/deployment";
export type { DeploymentEnvelope, DeploymentKey } from "./governance/deployment";
export type { ProvenanceRecord, Revision } from "./governance/revision";
export { activeProfile, exportProvenance, verifyProvenance, type Provenance } from "./governance/transfer";
export type { TickSource } from "./guard/clock";
export type { ExternalProbe, ProbeReading } from "./guard/external-probes";
export type { GrantOptions, RotateOptions } from "./guard/governor";
export type { ModelGuard } from "./guard/guard";
export { auditEntries, type AuditedEntry } from "./guard/history";
export type { Mode, Windows } from "./guard/options";
export type { Publication, Registry } from "./guard/registry";
export { readProvenance, readStatus, verifyProbeResponse } from "./guard/status";
export type { AiProbe, ModelStatus, ProbeResponse } from "./guard/status";
export type { ModelDescription } from "./model/description";
export type { Fingerprint, Infer, ProbeInput, ProbeSet } from "./model/fingerprint";
export type { AttestationRequest, Attester } from "./model/software-attester";
export type { ToleranceProfile } from "./model/tolerance";
export { hashWeights, type HashOptions, type Measurement } from "./model/weights";
export { LocalMemory, type MemoryOptions, type ViewOptions } from "./prompt/memory";
export { authorizePrompt } from "./prompt/safe-prompt";
export type {
  Authorization,
  AuthorizeOptions,
  ConsentProof,
  Intent,
  MemoryItem,
  PromptContent,
  SafePrompt,
} from "./prompt/safe-prompt";
export { TlsSession } from "./prompt/session";
export type { PromptInput } from "./prompt/verify-prompt";
