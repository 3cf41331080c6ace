import { fromHex, isHash } from "../core/bytes";
import { UnavailableError } from "../core/errors";
import { publicUrl } from "../io/request";
import { blockId, HEADER_HEX, parseHeader, type BitcoinNetwork, type HeaderSource } from "./header";

const MAINNET_GENESIS = "000000000019d6689c085ae165831e934ff763ae46a2a6c172b3f1b60a8ce26f";

/** The two questions that every node and explorer answers. The answers are checked by the caller. */
export interface BlockLookup {
  /** Gives `undefined` above the tip. */
  idAt(height: number): Promise<unknown>;
  headerOf(id: string): Promise<unknown>;
}

export function sourceFault(url: string, cause: string): UnavailableError {
  return new UnavailableError("BAD_HEADER_SOURCE", `${publicUrl(url)}: ${cause}`);
}

export function remoteSource(url: string, network: BitcoinNetwork, lookup: BlockLookup): HeaderSource {
  // Testnet shares mainnet's limit on work, so only the first block tells them apart.
  let networkChecked = network !== "mainnet";
  return {
    name: publicUrl(url),
    network,
    trusted: false,
    async header(height) {
      networkChecked ||= (await lookup.idAt(0)) === MAINNET_GENESIS;
      if (!networkChecked) throw sourceFault(url, "does not serve Bitcoin mainnet");
      const id = await lookup.idAt(height);
      if (id === undefined) return undefined;
      if (!isHash(id)) throw sourceFault(url, `answered with no hash for block ${height}`);
      const hex = await lookup.headerOf(id);
      const header = typeof hex === "string" && HEADER_HEX.test(hex) ? parseHeader(fromHex(hex)) : undefined;
      if (header && blockId(header) === id) return header;
      throw sourceFault(url, `answered with something other than the header of block ${height}`);
    },
  };
}
