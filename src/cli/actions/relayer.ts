import { existsSync } from "node:fs";
import { join } from "node:path";
import { parseUnits } from "viem";
import { readSigner } from "../../chain/key-file";
import { privateRpcUrls, readNetwork } from "../../chain/network-file";
import { InputError } from "../../core/errors";
import { readSecret } from "../../io/secret";
import { ApiKeys } from "../../relayer/access/clients";
import type { RelayerOptions } from "../../relayer/options";
import { startRelayer } from "../../relayer/relayer";
import { SQLITE_FILE } from "../../relayer/store/sqlite";
import { note, report, table, type OutputOptions } from "../output";
import { stopped, stopSignal } from "../stop-signal";

export interface RunOptions extends OutputOptions, Pick<RelayerOptions, "host" | "port" | "logLevel"> {
  network?: string;
  dir?: string;
  keyFile?: string;
  round?: number;
  stampRound?: number;
  poll?: number;
  stuckAfter?: number;
  restampAfter?: number;
  retain?: number;
  maxFee?: string;
  minBalance?: string;
  maxGas?: number;
  maxBytes?: number;
}

export interface KeyOptions extends OutputOptions {
  dir?: string;
  rate?: number;
  gasPerDay?: number;
  urgentPerHour?: number;
}

export async function run(options: RunOptions): Promise<void> {
  if (!options.network) throw new InputError("BAD_USAGE", "name the network file with --network");
  const network = await readNetwork(options.network);
  const account = await readSigner(options.keyFile, "TML_RELAYER_PRIVATE_KEY");
  if (!account) {
    throw new InputError("BAD_USAGE", "name the paying account with --key-file or TML_RELAYER_PRIVATE_KEY");
  }
  const signal = stopSignal();
  const relayer = await startRelayer({
    network,
    account,
    database: await databaseOf(options),
    rpcUrls: await privateRpcUrls(),
    host: options.host,
    port: options.port ?? 8470,
    roundMs: options.round,
    stampRoundMs: options.stampRound,
    pollMs: options.poll,
    stuckMs: options.stuckAfter,
    restampMs: options.restampAfter,
    retainMs: options.retain,
    maxFeePerGas: wei("--max-fee", options.maxFee, 9),
    minBalance: wei("--min-balance", options.minBalance, 18),
    maxTransactionGas: options.maxGas,
    maxTransactionBytes: options.maxBytes,
    webhookUrl: await readSecret("TML_RELAYER_WEBHOOK"),
    logLevel: options.logLevel,
  }).catch(inUsersTerms);
  const { url } = relayer;
  report(options, { url, account: account.address }, `Relayer at ${url}, paying from ${account.address}`);
  await stopped(signal);
  await relayer.close();
}

/** What the user sets, for each option that only `startRelayer` can refuse. */
const SET_BY: Partial<Record<keyof RelayerOptions, string>> = {
  host: "--host",
  pollMs: "--poll",
  maxFeePerGas: "--max-fee",
  maxTransactionGas: "--max-gas",
  maxTransactionBytes: "--max-bytes",
  webhookUrl: "TML_RELAYER_WEBHOOK",
  logLevel: "--log-level",
};

function inUsersTerms(error: unknown): never {
  if (error instanceof InputError && error.code === "BAD_OPTION") {
    for (const [option, name] of Object.entries(SET_BY))
      error.message = error.message.replace(`: ${option}:`, `: ${name}:`);
  }
  throw error;
}

export async function createKey(name: string, options: KeyOptions): Promise<void> {
  const { rate: requestsPerSecond, gasPerDay, urgentPerHour } = options;
  const limits = { requestsPerSecond, gasPerDay, urgentPerHour };
  const created = await withKeys(await databaseOf(options), (keys) => keys.create(name, limits));
  note(`The key of ${name}, shown only now. Its holder sets it as TML_RELAYER_KEY.`);
  report(options, created, created.key);
}

export async function listKeys(options: KeyOptions): Promise<void> {
  const clients = await withKeys(await existingDatabase(options), (keys) => keys.list());
  const rows = clients.map(({ name, requestsPerSecond, gasPerDay, urgentPerHour, revokedAt }) => {
    const state = revokedAt === null ? "active" : `revoked ${new Date(revokedAt).toISOString()}`;
    return [name, requestsPerSecond, gasPerDay, urgentPerHour, state];
  });
  const lines = table([["name", "requests/s", "gas/day", "urgent/hour", "state"], ...rows]);
  report(
    options,
    clients,
    ...(rows.length > 0 ? lines : ["No keys: anyone on loopback may use the relayer."]),
  );
}

export async function revokeKey(name: string, options: KeyOptions): Promise<void> {
  const client = await withKeys(await existingDatabase(options), (keys) => keys.revoke(name));
  report(options, client, `Revoked the key of ${client.name}.`);
}

async function withKeys<T>(database: string, work: (keys: ApiKeys) => Promise<T>): Promise<T> {
  const keys = await ApiKeys.open(database);
  return work(keys).finally(() => keys.close());
}

async function databaseOf({ dir }: { dir?: string }): Promise<string> {
  const url = await readSecret("TML_RELAYER_DATABASE");
  if (dir?.includes("://")) {
    throw new InputError(
      "BAD_USAGE",
      "--dir takes a folder; a URL goes in TML_RELAYER_DATABASE, out of sight",
    );
  }
  if (url && !url.includes("://"))
    throw new InputError("BAD_USAGE", "TML_RELAYER_DATABASE must be a postgres:// URL");
  const database = url ?? dir;
  if (database && !(url && dir)) return database;
  throw new InputError("BAD_USAGE", "name the database with either --dir or TML_RELAYER_DATABASE");
}

/** A mistyped folder must not read as a relayer that has no keys. */
async function existingDatabase({ dir }: KeyOptions): Promise<string> {
  const database = await databaseOf({ dir });
  if (!dir || existsSync(join(dir, SQLITE_FILE))) return database;
  throw new InputError("FILE_MISSING", `${dir}: no relayer's database is here`);
}

function wei(flag: string, text: string | undefined, decimals: number): bigint | undefined {
  if (text === undefined) return undefined;
  if (new RegExp(`^\\d{1,12}(\\.\\d{1,${decimals}})?$`).test(text)) return parseUnits(text, decimals);
  throw new InputError("BAD_USAGE", `${flag}: expected a number such as 0.05`);
}
