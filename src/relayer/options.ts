import type { DestinationStream } from "pino";
import { z } from "zod";
import type { Network } from "../chain/network";
import type { Signer } from "../chain/signer";
import { conform } from "../core/schema";

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const GWEI = 10n ** 9n;

const duration = z.int().positive();
/** Node runs a longer timer at once. */
const timer = duration.max(2 ** 31 - 1);

const url = z.url({ protocol: /^https?$/, error: "expected an http(s) URL" });

const tuning = z.object({
  rpcUrls: z.array(url).default([]),
  host: z.string().min(1).default("127.0.0.1"),
  port: z.int().min(0).max(65_535).default(0),
  roundMs: duration.default(10 * MINUTE),
  stampRoundMs: duration.default(6 * HOUR),
  pollMs: timer.optional(),
  upgradeMs: timer.optional(),
  restampMs: duration.default(24 * HOUR),
  stuckMs: duration.default(30_000),
  retainMs: duration.default(30 * 24 * HOUR),
  maxFeePerGas: z
    .bigint()
    .positive()
    .default(500n * GWEI),
  minBalance: z
    .bigint()
    .nonnegative()
    .default(10n ** 16n),
  maxTransactionGas: z.int().min(500_000).default(8_000_000),
  maxTransactionBytes: z.int().min(8_192).default(90_000),
  maxCallGas: z.int().min(21_000).default(1_500_000),
  maxPoolSize: z.int().min(1).max(65_536).default(32_768),
  webhookUrl: url.optional(),
  logLevel: z.enum(["debug", "info", "warn", "error", "silent"]).default("info"),
});

export interface RelayerOptions {
  /** The chain, contracts, finality rule, calendars and Bitcoin source. */
  network: Network;
  /** Pays for gas. Nothing else should send from it. */
  account: Signer;
  /** A folder for SQLite, or a `postgres://` URL. */
  database: string;
  /** Nodes to ask before those of the network, such as a URL with an API key in it. */
  rpcUrls?: string[];
  /** Default 127.0.0.1. Off loopback, an API key must exist. */
  host?: string;
  /** Default 0: any free port. */
  port?: number;
  /** Between rounds on chain. Default 10 minutes. */
  roundMs?: number;
  /** Between OpenTimestamps rounds. Default 6 hours. */
  stampRoundMs?: number;
  /** Between looks at the chain. Default 2 s, or a round if that is shorter. */
  pollMs?: number;
  /** Between requests for the upgrade of a pending timestamp. Default 10 minutes, or a stamp round if shorter. */
  upgradeMs?: number;
  /** A timestamp that is pending for this long raises an alert and is stamped again. Default 24 hours. */
  restampMs?: number;
  /** A transaction that is not mined for this long gets higher fees. Default 30 s. */
  stuckMs?: number;
  /** How long checkpoints and transactions are kept once final. Default 30 days. */
  retainMs?: number;
  /** The most wei ever offered for a unit of gas. Default 500 gwei. */
  maxFeePerGas?: bigint;
  /** A balance below this many wei raises an alert. Default 0.01 ether. */
  minBalance?: bigint;
  /** A round is split so that no transaction needs more. Default 8,000,000. */
  maxTransactionGas?: number;
  /** The same for calldata. Default 90,000. */
  maxTransactionBytes?: number;
  /** A signed call that needs more gas is refused. Default 1,500,000. */
  maxCallGas?: number;
  /** Roots under one anchor. Default 32,768. */
  maxPoolSize?: number;
  /** Is sent each alert as it is raised and cleared. */
  webhookUrl?: string;
  /** Default `info`. */
  logLevel?: "debug" | "info" | "warn" | "error" | "silent";
  /** Where the JSON log lines go. Default standard error. */
  logTo?: DestinationStream;
  now?: () => number;
}

export type Config = Omit<z.output<typeof tuning>, "pollMs" | "upgradeMs"> &
  Required<Pick<RelayerOptions, "network" | "account" | "pollMs" | "upgradeMs" | "now">>;

/** Checks the options and fills in their defaults. */
export function configOf(options: RelayerOptions): Config {
  const { network, account, now = Date.now } = options;
  const tuned = conform(tuning, options, "the relayer's options", "BAD_OPTION");
  const pollMs = tuned.pollMs ?? Math.min(2_000, tuned.roundMs);
  const upgradeMs = tuned.upgradeMs ?? Math.min(10 * MINUTE, tuned.stampRoundMs);
  return { ...tuned, network, account, now, pollMs, upgradeMs };
}
