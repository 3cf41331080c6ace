import type { Network } from "../chain/network";
import { openConnection } from "../chain/network-file";
import { openHeaderSource } from "../ots/open-source";
import type { Sources } from "./sources";

/** The sources that a network names. Node only, since it may read a header file or a login. */
export async function openSources(network: Network | undefined): Promise<Sources> {
  return {
    chain: network && (await openConnection(network)),
    headers: network?.bitcoin && (await openHeaderSource(network.bitcoin)),
  };
}
