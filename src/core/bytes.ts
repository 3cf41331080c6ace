import { bytesToHex, hexToBytes } from "@noble/hashes/utils.js";
import { InputError } from "./errors";

export { concatBytes, utf8ToBytes } from "@noble/hashes/utils.js";

/** Lower-case hex with no prefix. */
export function toHex(bytes: Uint8Array): string {
  return bytesToHex(bytes);
}

/** Reads hex with no prefix, in either case. */
export function fromHex(hex: string): Uint8Array {
  try {
    return hexToBytes(hex);
  } catch (cause) {
    throw new InputError("BAD_HEX", "expected an even number of hex digits", { cause });
  }
}

/** Not constant-time: for public values only. */
export function equalBytes(a: Uint8Array, b: Uint8Array): boolean {
  return a.length === b.length && a.every((byte, index) => byte === b[index]);
}

const IS_HEX = Uint8Array.from({ length: 128 }, (_, code) =>
  Number(/[0-9a-f]/.test(String.fromCharCode(code))),
);

/** Whether `value` is a hash as the formats write it: 64 lower-case hex digits. */
export function isHash(value: unknown): value is string {
  if (typeof value !== "string" || value.length !== 64) return false;
  // A table, because a regular expression mispredicts a branch on every other digit of a random hash.
  let all = 1;
  for (let at = 0; at < 64; at++) all &= IS_HEX[value.charCodeAt(at)] ?? 0;
  return all === 1;
}
