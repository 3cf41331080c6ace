import { dirname, resolve } from "node:path";
import { readJson, sourceName } from "../io/read-file";
import { writeJson } from "../io/write-file";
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
