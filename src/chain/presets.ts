import { InputError } from "../core/errors";
import { quote } from "../core/json-value";
import { contractAddresses } from "./deploy";
import { parseNetwork, type Network } from "./network";

/** Public chains, each with its id and a public node. */
export const PRESETS = {
  base: { chainId: 8453, rpcUrl: "https://mainnet.base.org" },
  "base-sepolia": { chainId: 84532, rpcUrl: "https://sepolia.base.org" },
  optimism: { chainId: 10, rpcUrl: "https://mainnet.optimism.io" },
  "optimism-sepolia": { chainId: 11155420, rpcUrl: "https://sepolia.optimism.io" },
  arbitrum: { chainId: 42161, rpcUrl: "https://arb1.arbitrum.io/rpc" },
  "arbitrum-sepolia": { chainId: 421614, rpcUrl: "https://sepolia-rollup.arbitrum.io/rpc" },
  polygon: { chainId: 137, rpcUrl: "https://polygon.drpc.org" },
  "polygon-amoy": { chainId: 80002, rpcUrl: "https://polygon-amoy.drpc.org" },
} as const;

export type PresetName = keyof typeof PRESETS;

/**
 * The settings of a public chain, with the addresses that the contracts get there. They exist only once someone
 * has run `deployContracts`, which also finds `startBlock`.
 *
 * @example
 * const connection = new Connection(presetNetwork("base-sepolia"));
 */
export function presetNetwork(name: PresetName): Network {
  if (Object.hasOwn(PRESETS, name))
    return parseNetwork({ name, ...PRESETS[name], contracts: contractAddresses() });
  throw new InputError(
    "BAD_NETWORK",
    `expected one of ${Object.keys(PRESETS).join(", ")}, found ${quote(name)}`,
  );
}
