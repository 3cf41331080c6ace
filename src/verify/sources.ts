import type { Connection } from "../chain/connection";
import { chainLabel } from "../chain/network";
import { UnavailableError } from "../core/errors";
import type { HeaderSource } from "../ots/header";
import { finding, type Findings } from "./verdict";

/** All that a verifier trusts. Nothing here ever comes from a proof. */
export interface Sources {
  chain?: Connection;
  headers?: HeaderSource;
}

/** Runs a check that needs the EVM chain. With no chain, or none that answers, it ends as unchecked. */
export async function askChain(
  name: string,
  { chain }: Sources,
  check: (chain: Connection) => Promise<Findings>,
): Promise<Findings> {
  if (!chain) return finding(name, "unchecked", "no network file was given");
  try {
    return await check(chain);
  } catch (error) {
    if (!(error instanceof UnavailableError)) throw error;
    return finding(name, "unchecked", `${chainLabel(chain.network)}: ${error.message}`);
  }
}
