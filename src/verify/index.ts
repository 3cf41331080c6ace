export { auditLog, type Audit, type AuditOptions } from "./audit";
export type { VerifyOptions } from "./open-sources";
export type { LogSummary } from "./recompute";
export type { FoundAnchor, ModelInForce, Verdict } from "./verdict";
export { verifyProof } from "./verify-proof";
