export { depositSchema, type DepositOptions } from "./deposit";
export type { DoiRecord } from "./deposit-state";
export { CtsGate, type CtsGateOptions } from "./gate";
export { injectMessages, injectPrompt, type RulesMessage } from "./inject";
export { writeManifest, type Manifest, type ManifestOptions } from "./manifest";
export { readSchema, type AlignmentSchema, type SchemaFile } from "./schema";
export { stampSchema, type BitcoinOptions, type StampResult } from "./stamp";
export { verifyManifest, type ManifestCheckOptions, type ManifestVerdict } from "./verify";
export { ZENODO_SANDBOX } from "./zenodo";
