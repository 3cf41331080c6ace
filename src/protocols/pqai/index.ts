export { signAttestation, verifyAttestation } from "./artefacts/attestation";
export type { AttestationEnvelope, AttestationProbe, DriftState } from "./artefacts/attestation";
export { hashOf } from "./artefacts/encoding";
export type { LedgerEntry } from "./artefacts/entry";
export { keyId, signingKey, type KeyRole, type SigningKey } from "./artefacts/key";
export type { ModelProfile } from "./artefacts/profile";
export type { SecretClass } from "./artefacts/secret";
export { issueTick, verifyTick, type EpochTick } from "./artefacts/tick";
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
export { httpTicks, localTicks, type TickSource } from "./guard/clock";
export type { ExternalProbe, ProbeReading } from "./guard/external-probes";
export type { GrantOptions, RotateOptions } from "./guard/governor";
export { ModelGuard } from "./guard/guard";
export { auditEntries, type AuditedEntry } from "./guard/history";
export type { GuardOptions, Mode, Windows } from "./guard/options";
export type { Publication, Registry } from "./guard/registry";
export { readProvenance, readStatus, verifyProbeResponse } from "./guard/status";
export type { AiProbe, ModelStatus, ProbeResponse } from "./guard/status";
export { chatEndpoint, type ChatEndpoint } from "./model/chat-endpoint";
export type { ModelDescription } from "./model/description";
export type { Fingerprint, Infer, ProbeInput, ProbeSet } from "./model/fingerprint";
export { softwareAttester, type Attester, type SoftwareAttesterOptions } from "./model/software-attester";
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
