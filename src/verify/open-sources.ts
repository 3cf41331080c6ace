import type { Network } from "../chain/network";
import { openConnection } from "../chain/network-file";
import { openHeaderSource } from "../ots/open-source";
import type { Sources } from "./sources";

export interface VerifyOptions {
  /** The chains to trust. Without it, whatever needs a chain ends as unchecked. */
  network?: Network;
}

/** The sources that a network names. Node only, since it may read a header file or a login. */
export async function openSources({ network }: VerifyOptions): Promise<Sources> {
  return {
    chain: network && (await openConnection(network)),
    headers: network?.bitcoin && (await openHeaderSource(network.bitcoin)),
  };
}
