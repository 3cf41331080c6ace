import { getAddress, isAddress } from "viem";
import { z } from "zod";
import type { Hex } from "../core/checkpoint";
import { InputError } from "../core/errors";
import { A_COUNT, badField, isCount } from "../core/field";

export const ZERO_ADDRESS: Hex = `0x${"0".repeat(40)}`;
export const ZERO_HASH: Hex = `0x${"0".repeat(64)}`;

/** An address in one case, or in mixed case with a right EIP-55 checksum. It comes out checksummed. */
export const addressSchema = z
  .string()
  .regex(/^0x[0-9a-fA-F]{40}$/, { error: "expected an address: 0x and 40 hex digits", abort: true })
  .refine((text) => !/[a-f]/.test(text) || isAddress(text), "the address has a typo: its checksum is wrong")
  .transform((text): Hex => getAddress(text));

/** 32 bytes in hex, in either case, with or without `0x`. They come out in lower case with it. */
export const bytes32Schema = z
  .string()
  .regex(/^(0x)?[0-9a-f]{64}$/i, "expected 64 hex digits")
  .transform((text): Hex => `0x${text.slice(-64).toLowerCase()}`);

/** Whole bytes in hex after `0x`. They come out in lower case. */
export const bytesSchema = z
  .string()
  .refine((text) => /^0x[0-9a-fA-F]*$/.test(text) && text.length % 2 === 0, "expected 0x and bytes in hex")
  .transform((text) => text.toLowerCase() as Hex);

/** Whether two addresses or ids are the same, whatever their case. */
export function sameHex(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}

/** The contracts write "none" as zeros. */
export function unlessZero(value: Hex): Hex | undefined {
  return /^0x0+$/.test(value) ? undefined : value;
}

/** A time in milliseconds, as the contracts count it. */
export function toSeconds(time: number): bigint {
  if (time >= 0 && time <= Number.MAX_SAFE_INTEGER) return BigInt(Math.floor(time / 1_000));
  throw new InputError("BAD_ARGUMENT", `expected a time in milliseconds since 1970, found ${time}`);
}

export function fromSeconds(seconds: bigint): number {
  return Number(seconds) * 1_000;
}

/** A count, as the contracts take it. */
export function toUint(count: number, field: string): bigint {
  return isCount(count) ? BigInt(count) : badField(field, A_COUNT, count);
}
