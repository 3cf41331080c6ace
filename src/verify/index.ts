export type { Head } from "../core/proof";
export { auditLog, type Audit, type AuditOptions, type KnownHead } from "./audit";
export type { LogSummary } from "./recompute";
export type { FoundAnchor, ModelInForce, Verdict } from "./verdict";
export { verifyProof, type VerifyOptions } from "./verify-proof";
