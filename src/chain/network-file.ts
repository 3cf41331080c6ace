import { dirname, resolve } from "node:path";
import { InputError } from "../core/errors";
import { readJson, sourceName } from "../io/read-file";
import { readSecret } from "../io/secret";
import { writeJson } from "../io/write-file";
import { Connection, type ConnectionOptions } from "./connection";
import { parseNetwork, type Network } from "./network";

/**
 * Reads a network file. The path of a Bitcoin header file is relative to it, and comes back absolute.
 *
 * @example
 * const network = await readNetwork("dev/network.json");
 */
export async function readNetwork(path: string): Promise<Network> {
  const network = parseNetwork(await readJson(path, { maxBytes: 65_536 }), sourceName(path));
  const { bitcoin } = network;
  if (bitcoin?.source !== "file") return network;
  return { ...network, bitcoin: { ...bitcoin, path: resolve(dirname(path), bitcoin.path) } };
}

/** Writes a network file durably, and never one that `readNetwork` would refuse. */
export async function writeNetwork(path: string, network: Network): Promise<void> {
  await writeJson(path, parseNetwork(network, path));
}

/**
 * A connection that first asks the nodes in `TML_RPC_URL` or `TML_RPC_URL_FILE`, separated by commas. That is the
 * place for a URL with an API key, since a network file is public. Nodes of other chains are passed over.
 */
export async function openConnection(network: Network, options: ConnectionOptions = {}): Promise<Connection> {
  return new Connection(network, { rpcUrls: await privateRpcUrls(), ...options });
}

export async function privateRpcUrls(): Promise<string[]> {
  const urls = (await readSecret("TML_RPC_URL"))?.split(/[,\s]+/).filter(Boolean) ?? [];
  if (urls.every((url) => /^https?:\/\//.test(url) && URL.canParse(url))) return urls;
  throw new InputError("BAD_URL", "TML_RPC_URL: expected http(s) URLs, separated by commas");
}
