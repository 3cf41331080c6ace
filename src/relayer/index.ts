export { ApiKeys, type ApiClient, type ClientLimits } from "./access/clients";
export * from "./client/index";
export type { RelayerOptions } from "./options";
export { startRelayer, type Relayer } from "./relayer";
export { stampFile, type StampOptions } from "./stamp-file";
