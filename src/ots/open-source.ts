import { readJson, sourceName } from "../io/read-file";
import { bitcoinCoreSource } from "./bitcoin-core";
import { esploraSource } from "./esplora";
import type { BitcoinNetwork, HeaderSource } from "./header";
import { trustedHeaders } from "./trusted-headers";

/** The `bitcoin` value of a network file. */
export type BitcoinSettings =
  | { source: "core" | "esplora"; url: string; network: BitcoinNetwork }
  | { source: "file"; path: string; network?: BitcoinNetwork };

/**
 * The header source that a network file names. Node only, since it may read a file or a login.
 *
 * @example
 * const source = await openHeaderSource({ source: "core", url: "http://127.0.0.1:8332", network: "mainnet" });
 */
export async function openHeaderSource(
  settings: BitcoinSettings,
  env?: NodeJS.ProcessEnv,
): Promise<HeaderSource> {
  switch (settings.source) {
    case "core":
      return bitcoinCoreSource(settings.url, settings.network, env);
    case "esplora":
      return esploraSource(settings.url, settings.network);
    case "file": {
      const { path, network } = settings;
      return trustedHeaders(await readJson(path), { name: sourceName(path), network });
    }
  }
}
