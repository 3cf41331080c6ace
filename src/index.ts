/**
 * The main job in one import: log, anchor, prove and verify. Each part also has an entry point of its own,
 * such as `tml-anchor/ledger`, which loads less and offers more.
 */
export type { Network } from "./chain/network";
export { readNetwork } from "./chain/network-file";
export { Controller } from "./controller/controller";
export { InputError, RejectedError, TmlError, UnavailableError } from "./core/errors";
export type { Proof } from "./core/proof";
export type { DecisionRecord } from "./core/record";
export { anchorLedger, followLedger } from "./lantern/anchor";
export { storedEvidence } from "./lantern/evidence";
export { initLedger } from "./lantern/init";
export { proveEntry } from "./lantern/prove";
export type { Draft } from "./ledger/draft";
export { Ledger } from "./ledger/ledger";
export { LedgerReader } from "./ledger/reader";
export { auditLog, type Audit } from "./verify/audit";
export type { Verdict } from "./verify/verdict";
export { verifyProof } from "./verify/verify-proof";
