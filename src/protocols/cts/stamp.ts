import { existsSync } from "node:fs";
import type { Network } from "../../chain/network";
import { fromHex, toHex } from "../../core/bytes";
import { at, InputError, RejectedError } from "../../core/errors";
import { readBytes } from "../../io/read-file";
import { writeDurably } from "../../io/write-file";
import { CalendarClient } from "../../ots/calendar";
import { decodeOts, encodeOts, MAX_OTS_BYTES } from "../../ots/codec";
import { openHeaderSource } from "../../ots/open-source";
import { mergeTimestamps, type OtsFile, type Timestamp } from "../../ots/timestamp";
import { verifyTimestamp, type BitcoinCheck } from "../../ots/verify";
import { describeMismatch } from "./mismatch";
import { readSchema, type SchemaFile } from "./schema";

/** The part of a network file that CTS timestamps need. */
export type BitcoinOptions = Pick<Network, "calendars" | "bitcoin">;

export interface StampResult {
  hash: string;
  /** The path of the `.ots` file. */
  proof: string;
  /** `verified` once the block has six confirmations. */
  bitcoin: BitcoinCheck;
  /** One line for each calendar that failed. */
  failures: string[];
}

export function proofPath(schemaPath: string): string {
  return `${schemaPath}.ots`;
}

export async function readOts(path: string): Promise<OtsFile> {
  const bytes = await readBytes(path, { maxBytes: MAX_OTS_BYTES });
  return at(path, () => decodeOts(bytes));
}

/** The timestamp beside a schema, which must be of the schema as it is now (CTS §3.1). */
export async function ownTimestamp(path: string, { bytes, hash }: SchemaFile): Promise<Timestamp> {
  if (!existsSync(proofPath(path)))
    throw new InputError("NOT_STAMPED", `${path}: not stamped; run tml cts stamp`);
  const { timestamp } = await readOts(proofPath(path));
  const stamped = toHex(timestamp.message);
  if (stamped === hash) return timestamp;
  const advice = "New rules need a new file, with a higher cts_version";
  throw new RejectedError(
    "CTS_SCHEMA_MISMATCH",
    `${path} changed after it was stamped: ${describeMismatch(bytes, stamped)}. ${advice}`,
  );
}

export async function checkOnBitcoin(
  timestamp: Timestamp,
  { bitcoin }: BitcoinOptions,
): Promise<BitcoinCheck> {
  return verifyTimestamp(timestamp, bitcoin && (await openHeaderSource(bitcoin)));
}

/**
 * Stamps a schema into `<path>.ots`, or upgrades the proof that is there. Call it again until `bitcoin` is
 * verified. `again` adds a fresh stamp to a proof that stays pending; nothing is ever dropped from one.
 *
 * @example
 * const { bitcoin } = await stampSchema("rules.json", await readNetwork("network.json"));
 */
export async function stampSchema(
  path: string,
  network: BitcoinOptions,
  { again = false } = {},
): Promise<StampResult> {
  if (path === "-")
    throw new InputError("BAD_USAGE", "the proof is kept beside the schema, so that must be a file");
  if (!network.calendars) throw new InputError("NO_CALENDARS", "the network file names no calendars");
  const file = await readSchema(path);
  const calendars = new CalendarClient({ ...network.calendars, calendars: network.calendars.urls });
  const proof = proofPath(path);
  const held = existsSync(proof) ? await ownTimestamp(path, file) : undefined;
  const got = held && !again ? await calendars.upgrade(held) : await calendars.stamp(fromHex(file.hash));
  const timestamp = held ? mergeTimestamps(held, got.timestamp) : got.timestamp;
  await writeDurably(proof, encodeOts({ hash: "sha256", timestamp }), { exclusive: !held });
  return {
    hash: file.hash,
    proof,
    bitcoin: await checkOnBitcoin(timestamp, network),
    failures: got.failures,
  };
}
