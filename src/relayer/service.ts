import type { Logger } from "pino";
import type { Alerts } from "./alerts";
import type { Metrics } from "./metrics";
import type { Node } from "./node";
import type { Config } from "./options";
import type { Store } from "./store/tables";

/** What the parts of one replica share. */
export interface Service {
  config: Config;
  store: Store;
  node: Node;
  log: Logger;
  metrics: Metrics;
  alerts: Alerts;
  /** Aborts when the replica starts to shut down. */
  stopping: AbortSignal;
  /** Tells this replica's sender that there is work which should not wait. */
  wake(): void;
}
