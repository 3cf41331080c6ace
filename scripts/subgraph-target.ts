/** Where the contracts are that a subgraph indexes, from an Ignition deployment or from a network file. */
import { join } from "node:path";
import { z } from "zod";
import { isLocalChain, type ContractName } from "../src/chain/network";
import { readNetwork } from "../src/chain/network-file";
import { addressSchema } from "../src/chain/values";
import { at, InputError } from "../src/core/errors";
import { parseJson } from "../src/core/json";
import { conform } from "../src/core/schema";
import { readJson, readText } from "../src/io/read-file";

/** Each data source bears its contract's name. A network file calls them by their roles. */
export const ROLES: Record<string, ContractName> = {
  TMLAnchor: "anchor",
  KeyRegistry: "keys",
  DelegationRegistry: "delegations",
  ModelProfileRegistry: "profiles",
};

export interface Target {
  chainId: number;
  sources: Record<string, { address: string; startBlock: number }>;
}

/** The Graph's names for chains. */
const GRAPH_NETWORKS: Record<number, string> = {
  1: "mainnet",
  10: "optimism",
  137: "matic",
  8453: "base",
  42161: "arbitrum-one",
  80002: "polygon-amoy",
  84532: "base-sepolia",
  421614: "arbitrum-sepolia",
  11155111: "sepolia",
  11155420: "optimism-sepolia",
};

export function graphNetworkOf({ chainId }: Target): string {
  const name = isLocalChain({ chainId }) ? "localhost" : GRAPH_NETWORKS[chainId];
  if (name !== undefined) return name;
  throw new InputError("UNKNOWN_CHAIN", `give graph-node's name for chain ${chainId} with --graph-network`);
}

export async function networkTarget(path: string): Promise<Target> {
  const { chainId, contracts, startBlock } = await readNetwork(path);
  const sources = Object.entries(ROLES).map(([name, role]) => [
    name,
    { address: contracts[role], startBlock },
  ]);
  return { chainId, sources: Object.fromEntries(sources) };
}

const journalEntry = z.object({
  type: z.string(),
  chainId: z.int().optional(),
  futureId: z.string().optional(),
  receipt: z.object({ blockNumber: z.int().nonnegative(), status: z.string() }).optional(),
});

/** Reads a folder such as `ignition/deployments/chain-8453`. */
export async function ignitionTarget(folder: string): Promise<Target> {
  const addressFile = join(folder, "deployed_addresses.json");
  const addresses = conform(z.record(z.string(), addressSchema), await readJson(addressFile), addressFile);
  const journalFile = join(folder, "journal.jsonl");
  const journal = (await readText(journalFile)).split("\n").flatMap((line, index) => {
    if (line.trim() === "") return [];
    const place = `${journalFile}, line ${index + 1}`;
    return conform(
      journalEntry,
      at(place, () => parseJson(line)),
      place,
    );
  });
  const missing = (what: string): never => {
    throw new InputError("BAD_DEPLOYMENT", `${folder}: has no ${what}; finish the deployment first`);
  };
  const minedIn = (name: string): number =>
    journal.findLast(({ futureId, receipt }) => futureId === `TML#${name}` && receipt?.status === "SUCCESS")
      ?.receipt?.blockNumber ?? missing(`mined transaction for ${name}`);
  const sources = Object.keys(ROLES).map((name) => {
    const address = addresses[`TML#${name}`] ?? missing(`address of ${name}`);
    // The anchor's constructor creates the key and delegation registries.
    return [name, { address, startBlock: minedIn(name === "ModelProfileRegistry" ? name : "TMLAnchor") }];
  });
  const chainId =
    journal.find(({ type }) => type === "DEPLOYMENT_INITIALIZE")?.chainId ?? missing("chain id");
  return { chainId, sources: Object.fromEntries(sources) };
}
