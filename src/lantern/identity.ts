import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { z } from "zod";
import { logId } from "../chain/ids";
import { addressSchema, bytes32Schema } from "../chain/values";
import type { Hex } from "../core/checkpoint";
import { InputError } from "../core/errors";
import { readStored, writeStored } from "../io/stored";
import type { WriteOptions } from "../io/write-file";

/** A log on chain. It has the same id on every chain. */
export interface LogName {
  id: Hex;
  name: string;
  /** The closed log that this one takes over from. */
  predecessor?: Hex;
  /** Of a closed log: by chain id, how many entries its owner stands by. */
  lastGoodSizes?: Record<string, number>;
}

/** Who a ledger is on chain. It holds no secret. */
export interface Identity {
  owner: Hex;
  /** Oldest first. All but the last are closed. */
  logs: [LogName, ...LogName[]];
  /** A folder outside the ledger that keeps a second copy of what was signed. */
  guard?: string;
}

const log = z.object({
  id: bytes32Schema,
  name: z.string(),
  predecessor: bytes32Schema.optional(),
  lastGoodSizes: z.record(z.string(), z.int().min(0)).optional(),
});
const schema = z.object({ owner: addressSchema, logs: z.tuple([log], log), guard: z.string().optional() });

function pathOf(dir: string): string {
  return join(dir, "anchors", "identity.json");
}

/** The owner and the logs of a ledger, or `undefined` if `initLedger` has not run on it. */
export function readIdentity(dir: string): Promise<Identity | undefined> {
  return readStored(pathOf(dir), schema);
}

export async function requireIdentity(dir: string): Promise<Identity> {
  const identity = await readIdentity(dir);
  if (identity) return identity;
  throw new InputError("NOT_INITIALISED", `${dir}: no ledger with keys is here; run tml init on it first`);
}

export function writeIdentity(dir: string, identity: Identity, options?: WriteOptions): Promise<void> {
  return writeStored(pathOf(dir), identity, options);
}

/** The log that the ledger anchors to now. */
export function currentLog({ logs }: Identity): LogName {
  return logs.at(-1) ?? logs[0];
}

/** Leaves room for the suffix in the contract's 128 bytes. */
const MAX_MODEL_BYTES = 100;

/** A log named after its model. The random suffix keeps apart two ledgers of one model and one owner. */
export function newLog(owner: Hex, modelId: string): LogName {
  const { read } = new TextEncoder().encodeInto(modelId, new Uint8Array(MAX_MODEL_BYTES));
  const name = `${modelId.slice(0, read)}/${randomBytes(8).toString("hex")}`;
  return { id: logId(owner, name), name };
}

/** The log that follows the one at `position`. Its name is derived, so an owner elsewhere signs for a fixed id. */
export function successorOf({ owner, logs }: Identity, position: number): LogName {
  const name = `${logs[0].name}/${position + 2}`;
  return { id: logId(owner, name), name, predecessor: logs[position]?.id };
}

/** How much the closed logs have anchored. It stays anchored while their successor has no anchor yet. */
export function inheritedSize({ logs }: Identity): number {
  return Math.max(0, ...logs.flatMap(({ lastGoodSizes = {} }) => Object.values(lastGoodSizes)));
}
