import { existsSync } from "node:fs";
import { join } from "node:path";
import { FundedAccount } from "../../chain/account";
import type { Connection } from "../../chain/connection";
import { readKeyAddress, readKeyFile } from "../../chain/key-file";
import { chainLabel, type Network } from "../../chain/network";
import { openConnection, readNetwork } from "../../chain/network-file";
import { chainTime, sendWrite } from "../../chain/send";
import { requestWrite, typedDataOf } from "../../chain/signed-write";
import type { Submission, Submitter } from "../../chain/submitter";
import { addressSchema } from "../../chain/values";
import { directCall, type Write } from "../../chain/write";
import type { Hex } from "../../core/checkpoint";
import { InputError } from "../../core/errors";
import { conform } from "../../core/schema";
import { readIdentity } from "../../lantern/identity";
import { requireNetworks } from "../../lantern/networks";
import { RelayerClient } from "../../relayer/client/relayer-client";
import { note, report, table, type OutputOptions } from "../output";
import type { ActingOptions, ReadingOptions, SendingOptions } from "./acting-options";

const WEEK = 7 * 86_400_000;

/** An address that the user gave as `place`. */
export function address(text: string, place: string): Hex {
  return conform(addressSchema, text, place, "BAD_ADDRESS");
}

/** A connection to the network of `--network`, or to the only one of the ledger in `--dir`. */
export async function connectTo({ network, dir }: ReadingOptions): Promise<Connection> {
  if (network !== undefined) return openConnection(await readNetwork(network));
  if (dir === undefined)
    throw new InputError("NO_NETWORK", "name a network with --network, or a ledger with --dir");
  const [only, ...others] = await requireNetworks(dir);
  if (only && others.length === 0) return openConnection(only);
  throw new InputError("NO_NETWORK", `${dir}: the ledger has several networks; choose one with --network`);
}

/** Who acts. It needs no passphrase, and no key at all with `--account` or a ledger whose owner is elsewhere. */
export async function actingAddress(options: ActingOptions): Promise<Hex> {
  if (options.account !== undefined) return address(options.account, "--account");
  const identity =
    options.key === undefined && options.dir !== undefined ? await readIdentity(options.dir) : undefined;
  return identity?.owner ?? readKeyAddress(keyPath(options));
}

/** The account of `--payer`, or else the network's relayer. */
export async function submitterFor(connection: Connection, { payer }: SendingOptions): Promise<Submitter> {
  if (payer !== undefined) return new FundedAccount(connection, await readKeyFile(payer));
  const { relayerUrl } = connection.network;
  if (relayerUrl !== undefined) return RelayerClient.connect(relayerUrl);
  throw new InputError(
    "NO_RELAYER",
    "the network file names no relayerUrl; pay for the gas with --payer or --direct",
  );
}

/** What to tell of a write: a sentence, and values such as the id that it makes. */
export interface Announcement {
  done: string;
  facts?: Record<string, string | number>;
}

/** Sends a write as the options say, and reports it; or prints it for someone else to sign or send. */
export async function perform(
  connection: Connection,
  write: Write,
  options: ActingOptions,
  announce: Announcement | (() => Promise<Announcement>),
): Promise<void> {
  if (options.print !== "typed-data" && options.validFor !== undefined) {
    throw new InputError("BAD_USAGE", "--valid-for goes with --print typed-data");
  }
  if (options.print !== undefined) {
    report({ json: true }, await printable(connection, write, options));
    if (typeof announce === "object" && announce.facts) note(fieldLines(announce.facts).join("\n"));
    return;
  }
  if (options.account !== undefined)
    throw new InputError("BAD_USAGE", "--account goes with --print; to sign here, give --key");
  const signer = await readKeyFile(keyPath(options));
  const submitter = options.direct
    ? new FundedAccount(connection, signer)
    : await submitterFor(connection, options);
  const submission = await sendWrite(connection, write, { signer, submitter });
  reportSent(
    options,
    connection.network,
    submission,
    typeof announce === "object" ? announce : await announce(),
  );
}

/** A write as typed data to sign, or as the call that its account is to send. */
export async function printable(
  connection: Connection,
  write: Write,
  options: ActingOptions,
): Promise<object> {
  const { network } = connection;
  if (options.print === "calldata")
    return { chainId: network.chainId, ...directCall(network, write), value: "0" };
  const deadline = (await chainTime(connection)) + (options.validFor ?? WEEK);
  return typedDataOf(network, requestWrite(write, await actingAddress(options), deadline));
}

export function reportSent(
  options: OutputOptions,
  network: Network,
  sent: Submission,
  { done, facts }: Announcement,
): void {
  const place = { transaction: sent.transaction, block: `${sent.blockNumber} of ${chainLabel(network)}` };
  report(
    options,
    { ...facts, chainId: network.chainId, ...sent },
    done,
    ...fieldLines({ ...facts, ...place }),
  );
}

/** Named values as indented lines. Those that are `undefined` are left out. */
export function fieldLines(fields: Record<string, string | number | undefined>): string[] {
  return table(
    Object.entries(fields).flatMap(([name, value]) => (value === undefined ? [] : [[`  ${name}`, value]])),
  );
}

/** A time in milliseconds, to the second. Anyone can put a time on chain that no calendar has. */
export function timeText(time: number): string {
  return new Date(time).toJSON()?.replace(/\.\d+Z$/, "Z") ?? "the far future";
}

export function keyPath({ key, dir }: { key?: string; dir?: string }): string {
  if (key !== undefined) return key;
  if (dir === undefined)
    throw new InputError("NO_KEY", "name the acting key with --key, or a ledger with --dir");
  const path = join(dir, "keys", "owner.json");
  if (existsSync(path)) return path;
  throw new InputError(
    "NO_KEY",
    `${dir}: the owner's key is not here; give it with --key, or sign elsewhere with --print`,
  );
}
