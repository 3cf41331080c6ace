/** Any OpenTimestamps proof: stamp a digest, upgrade its timestamp, and verify it against Bitcoin. */
export { PUBLIC_CALENDARS } from "./allow-list";
export { CalendarClient, type CalendarOptions, type Stamped, type Upgraded } from "./calendar";
export { decodeOts, encodeOts } from "./codec";
export { verifyOts, type DocumentBytes, type OtsVerdict } from "./document";
export type { BitcoinNetwork, BlockHeader, HeaderSource } from "./header";
export { openHeaderSource, type BitcoinSettings } from "./open-source";
export type { HashName, Operation } from "./operation";
export { attestationsOf, type Attestation, type Branch, type OtsFile, type Timestamp } from "./timestamp";
export type { AttestedBlock } from "./verify";
