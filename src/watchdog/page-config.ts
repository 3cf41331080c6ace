import type { Network } from "../chain/network";
import type { Thresholds } from "./alerts/judge";

/** The page's `config.json`. Every visitor can read it. */
export interface PageConfig extends Thresholds {
  version: 1;
  /** Absolute, or relative to the page. */
  subgraphUrl: string;
  /** What the verifier trusts. The path of a header file is relative to the page. */
  network?: Network;
  only?: string[];
}
