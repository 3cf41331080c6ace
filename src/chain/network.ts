import { z } from "zod";
import type { Hex } from "../core/checkpoint";
import { conform } from "../core/schema";
import { refuseNewer } from "../core/version";
import { addressSchema } from "./values";

export type ContractName = "anchor" | "keys" | "delegations" | "profiles";
export type Contracts = Record<ContractName, Hex>;

/** A block is final once the node's `finalized` tag reaches it, or once `depth` blocks lie on top of it. */
export type Finality = "finalized" | { depth: number };

export interface CalendarSettings {
  urls: string[];
  /** How many calendars must accept a digest. Default 2, or 1 if there is only one. */
  quorum: number;
  /** The calendars that a pending proof may be upgraded from. Default `urls`. */
  allow: string[];
}

export type BitcoinNetwork = "mainnet" | "testnet" | "regtest";

/** Where Bitcoin block headers come from. */
export type BitcoinSettings =
  | { source: "core" | "esplora"; url: string; network: BitcoinNetwork }
  | { source: "file"; path: string; network: BitcoinNetwork };

/** The chains and services that a user trusts. It is public, and holds no secret. */
export interface Network {
  version: 1;
  name?: string;
  chainId: number;
  /** Without it, whatever needs the EVM chain ends as unchecked. */
  rpcUrl?: string;
  /** Further nodes of the same chain, for when one is down or behind. */
  fallbackRpcUrls: string[];
  contracts: Contracts;
  /** The block in which the first contract was deployed. Nothing earlier is searched. */
  startBlock: number;
  finality: Finality;
  /** A node whose newest block is older than this is stale. Default 300, and no limit on a local chain. */
  maxHeadAgeSeconds?: number;
  /** Marks a test chain whose id is not a well-known one. */
  testChain?: boolean;
  relayerUrl?: string;
  subgraphUrl?: string;
  watchdogUrl?: string;
  calendars?: CalendarSettings;
  bitcoin?: BitcoinSettings;
}

const url = z.url({ protocol: /^https?$/, error: "expected an http(s) URL" }).max(2_048);
const count = z.int().nonnegative();
const bitcoinNetwork = z.enum(["mainnet", "testnet", "regtest"]);

const calendars = z
  .strictObject({
    urls: z.array(url).min(1).max(16),
    quorum: z.int().positive().optional(),
    allow: z.array(z.string().min(1).max(2_048)).max(64).optional(),
  })
  .refine(({ urls }) => new Set(urls).size === urls.length, "a calendar is listed twice")
  .refine(({ urls, quorum = 1 }) => quorum <= urls.length, "the quorum is larger than the list of calendars")
  .transform(({ urls, quorum = Math.min(2, urls.length), allow = urls }) => ({ urls, quorum, allow }));

const networkSchema = z.strictObject({
  version: z.literal(1).default(1),
  name: z.string().min(1).max(64).optional(),
  chainId: z.int().positive(),
  rpcUrl: url.optional(),
  fallbackRpcUrls: z.array(url).max(8).default([]),
  contracts: z.strictObject({
    anchor: addressSchema,
    keys: addressSchema,
    delegations: addressSchema,
    profiles: addressSchema,
  }),
  startBlock: count.default(0),
  finality: z
    .union([z.literal("finalized"), z.strictObject({ depth: count })], 'expected "finalized" or {"depth": N}')
    .optional(),
  maxHeadAgeSeconds: z.int().positive().optional(),
  testChain: z.boolean().optional(),
  relayerUrl: url.optional(),
  subgraphUrl: url.optional(),
  watchdogUrl: url.optional(),
  calendars: calendars.optional(),
  bitcoin: z
    .discriminatedUnion("source", [
      z.strictObject({ source: z.enum(["core", "esplora"]), url, network: bitcoinNetwork }),
      z.strictObject({ source: z.literal("file"), path: z.string().min(1), network: bitcoinNetwork }),
    ])
    .optional(),
});

/**
 * Checks the content of a network file and fills in its defaults. `place` names it in errors.
 *
 * @example
 * const network = parseNetwork({ chainId: 8453, rpcUrl: "https://mainnet.base.org", contracts });
 */
export function parseNetwork(value: unknown, place = "the network file"): Network {
  refuseNewer(value, 1, place);
  const network = conform(networkSchema, value, place, "BAD_NETWORK");
  // A local chain mines only on demand, so its `finalized` tag may never move.
  return { ...network, finality: network.finality ?? (isLocalChain(network) ? { depth: 0 } : "finalized") };
}

const LOCAL_CHAINS = new Set([1337, 31337]);

/** Sepolia, Holesky, Hoodi, Base Sepolia, OP Sepolia, Arbitrum Sepolia and Polygon Amoy. */
const PUBLIC_TEST_CHAINS = new Set([11155111, 17000, 560048, 84532, 11155420, 421614, 80002]);

/** Whether the chain is a development node, which mines on demand and whose clock may be set. */
export function isLocalChain({ chainId }: Pick<Network, "chainId">): boolean {
  return LOCAL_CHAINS.has(chainId);
}

/** Whether anchors on this EVM chain are worthless as evidence. A file cannot switch this off. */
export function isTestChain(network: Pick<Network, "chainId" | "testChain">): boolean {
  return isLocalChain(network) || PUBLIC_TEST_CHAINS.has(network.chainId) || network.testChain === true;
}

/** How messages name the EVM chain, such as `local test chain 31337`. */
export function chainLabel(network: Pick<Network, "chainId" | "testChain">): string {
  const kind = isLocalChain(network) ? "local test chain" : isTestChain(network) ? "test chain" : "chain";
  return `${kind} ${network.chainId}`;
}
