export type {
  CheckpointReceipt,
  Conflict,
  LogAnchor,
  LogStatus,
  LogTimestamp,
  RelayerInfo,
  RootStatus,
} from "./protocol";
export { RelayerClient, type Prover, type RelayerClientOptions, type SubmitOptions } from "./relayer-client";
