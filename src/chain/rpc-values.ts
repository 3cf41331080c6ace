/** The parts of a node's answers that are used. They are checked, since a node is someone else's server. */
import { z } from "zod";
import type { Hex } from "../core/checkpoint";
import { UnavailableError } from "../core/errors";
import { bytes32Schema, bytesSchema } from "./values";

export interface Block {
  number: number;
  hash: Hex;
  parentHash: Hex;
  /** In milliseconds. */
  time: number;
  logsBloom: Hex;
  baseFeePerGas?: bigint;
}

/** An event as a node reports it, not yet decoded. */
export interface RawLog {
  address: Hex;
  topics: Hex[];
  data: Hex;
  blockNumber: number;
  blockHash: Hex;
  transaction: Hex;
  transactionIndex: number;
  logIndex: number;
}

export interface Receipt {
  transaction: Hex;
  blockNumber: number;
  blockHash: Hex;
  succeeded: boolean;
  gasUsed: number;
  effectiveGasPrice: bigint;
  logs: RawLog[];
}

const digits = z.string().regex(/^0x[0-9a-f]{1,64}$/i);
export const amount = digits.transform(BigInt);
export const quantity = digits.transform(Number).pipe(z.int());

export const blockOrNull: z.ZodType<Block | null> = z
  .object({
    number: quantity,
    hash: bytes32Schema,
    parentHash: bytes32Schema,
    timestamp: quantity,
    logsBloom: bytesSchema,
    baseFeePerGas: amount.nullish(),
  })
  .transform(({ timestamp, baseFeePerGas, ...block }) => ({
    ...block,
    time: timestamp * 1_000,
    baseFeePerGas: baseFeePerGas ?? undefined,
  }))
  .nullable();

export const logList: z.ZodType<RawLog[]> = z.array(
  z
    .object({
      address: bytesSchema,
      topics: z.array(bytes32Schema),
      data: bytesSchema,
      blockNumber: quantity,
      blockHash: bytes32Schema,
      transactionHash: bytes32Schema,
      transactionIndex: quantity,
      logIndex: quantity,
    })
    .transform(({ transactionHash, ...log }) => ({ ...log, transaction: transactionHash })),
);

export const receiptOrNull: z.ZodType<Receipt | null> = z
  .object({
    transactionHash: bytes32Schema,
    blockNumber: quantity,
    blockHash: bytes32Schema,
    status: quantity,
    gasUsed: quantity,
    effectiveGasPrice: amount.default(0n),
    logs: logList,
  })
  .transform(({ transactionHash, status, ...receipt }) => ({
    ...receipt,
    transaction: transactionHash,
    succeeded: status === 1,
  }))
  .nullable();

/** A number as JSON-RPC writes it. */
export function toQuantity(value: number | bigint): Hex {
  return `0x${value.toString(16)}`;
}

export function readAnswer<T>(schema: z.ZodType<T>, answer: unknown, origin: string): T {
  const parsed = schema.safeParse(answer);
  if (parsed.success) return parsed.data;
  throw new UnavailableError("BAD_REPLY", `${origin}: the node's answer is malformed`);
}
