import { AnchorClient } from "../chain/anchor";
import type { Anchor } from "../chain/anchor-events";
import type { Connection } from "../chain/connection";
import { chainLabel } from "../chain/network";
import type { Hex } from "../core/checkpoint";
import type { Head } from "../core/proof";
import { finding, type Findings } from "./verdict";

export type TimedAnchor = Anchor & { anchoredAt: number };

/** The log's anchor of exactly this size, if it has one. Many sizes are covered only by a later anchor. */
export async function anchorOfSize(
  chain: Connection,
  logId: Hex,
  { size, blockNumber }: { size: number; blockNumber?: number },
): Promise<TimedAnchor | undefined> {
  const anchor = await new AnchorClient(chain).anchorCovering(logId, size - 1, { blockNumber });
  return anchor?.size === size ? anchor : undefined;
}

/** The findings when the chain has another root for the size that a proof names. */
export function forked(chain: Connection, anchor: Head, claimed: Head): Findings {
  return finding(
    "evm",
    "invalid",
    `a forked log: at size ${anchor.size}, ${chainLabel(chain.network)} has root ${anchor.root}, not ${claimed.root}`,
  );
}
