import { join } from "node:path";
import type { Network } from "../chain/network";
import { readNetwork, writeNetwork } from "../chain/network-file";
import { sameHex } from "../chain/values";
import { InputError } from "../core/errors";
import { namesIn } from "../io/stored";
import { makeFolder } from "../io/write-file";

function folderOf(dir: string): string {
  return join(dir, "anchors", "networks");
}

/** The networks that a ledger anchors to, one for each chain. */
export async function readNetworks(dir: string): Promise<Network[]> {
  const names = await namesIn(folderOf(dir), /^\d+\.json$/);
  return Promise.all(names.map((name) => readNetwork(join(folderOf(dir), name))));
}

/** As `readNetworks`, for work that makes no sense without one. */
export async function requireNetworks(dir: string): Promise<Network[]> {
  const networks = await readNetworks(dir);
  if (networks.length > 0) return networks;
  throw new InputError("NO_NETWORK", `${dir}: the ledger has no network; add one with tml init --network`);
}

/** Adds a network, or updates the URLs and settings of one that the ledger has. */
export async function rememberNetwork(dir: string, network: Network): Promise<void> {
  const known = (await readNetworks(dir)).find(({ chainId }) => chainId === network.chainId);
  if (known && !sameHex(known.contracts.anchor, network.contracts.anchor)) {
    throw new InputError(
      "OTHER_CONTRACT",
      `on chain ${known.chainId} the ledger anchors in ${known.contracts.anchor}, but this network file ` +
        `names ${network.contracts.anchor}; a ledger keeps one contract on each chain`,
    );
  }
  await makeFolder(folderOf(dir));
  await writeNetwork(join(folderOf(dir), `${network.chainId}.json`), network);
}
