import type { Connection } from "../chain/connection";
import type { Network } from "../chain/network";
import { chainLabel } from "../chain/network";
import { sameHex } from "../chain/values";
import { InputError } from "../core/errors";
import type { LedgerReader } from "../ledger/reader";
import type { RelayerInfo } from "../relayer/client/protocol";
import type { RelayerClient } from "../relayer/client/relayer-client";
import type { SigningGuard } from "./guard";
import type { Identity } from "./identity";
import type { Keyring } from "./keyring";
import type { OnNotice } from "./notice";

/** What the work on all of a ledger's networks shares. */
export interface LanternContext {
  dir: string;
  identity: Identity;
  reader: LedgerReader;
  keys: Keyring;
  guard: SigningGuard;
  notify: OnNotice;
  now: () => number;
  signal: AbortSignal;
}

/** One network, with its clients. */
export interface Lane extends LanternContext {
  network: Network;
  connection: Connection;
  relayer: RelayerClient;
}

/** What a relayer says of itself, once it is known to serve the network's chain and contract. */
export async function relayerInfo(relayer: RelayerClient, network: Network): Promise<RelayerInfo> {
  const info = await relayer.info();
  if (info.chainId === network.chainId && sameHex(info.contracts.anchor, network.contracts.anchor))
    return info;
  throw new InputError(
    "WRONG_RELAYER",
    `the relayer serves ${info.contracts.anchor} on chain ${info.chainId}, but the network file names ` +
      `${network.contracts.anchor} on ${chainLabel(network)}`,
  );
}

export function relayerUrlOf(network: Network): string {
  if (network.relayerUrl !== undefined) return network.relayerUrl;
  throw new InputError("NO_RELAYER", `the network file of ${chainLabel(network)} has no relayerUrl`);
}
