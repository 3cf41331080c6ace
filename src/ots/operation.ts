import { ripemd160, sha1 } from "@noble/hashes/legacy.js";
import { keccak_256 } from "@noble/hashes/sha3.js";
import { concatBytes, toHex, utf8ToBytes } from "../core/bytes";
import { InputError } from "../core/errors";
import { sha256 } from "../core/sha256";

/** The most bytes that an operation may take or give. */
export const MAX_MESSAGE_BYTES = 4096;

export type HashName = "sha1" | "ripemd160" | "sha256" | "keccak256";

/** One step from a message to a later one that could not have been made without it. */
export type Operation =
  | { kind: "append" | "prepend"; argument: Uint8Array }
  | { kind: HashName | "reverse" | "hexlify"; argument?: undefined };

export const SHA256: Operation = { kind: "sha256" };

export function append(argument: Uint8Array): Operation {
  return { kind: "append", argument };
}

export function prepend(argument: Uint8Array): Operation {
  return { kind: "prepend", argument };
}

function resultOf(message: Uint8Array, operation: Operation): Uint8Array {
  switch (operation.kind) {
    case "append":
      return concatBytes(message, operation.argument);
    case "prepend":
      return concatBytes(operation.argument, message);
    case "reverse":
      return message.toReversed();
    case "hexlify":
      return utf8ToBytes(toHex(message));
    case "sha1":
      return sha1(message);
    case "ripemd160":
      return ripemd160(message);
    case "sha256":
      return sha256(message);
    case "keccak256":
      return keccak_256(message);
  }
}

export function applyOperation(message: Uint8Array, operation: Operation): Uint8Array {
  const result = resultOf(message, operation);
  if (result.length <= MAX_MESSAGE_BYTES) return result;
  throw new InputError(
    "OTS_LIMIT",
    `${operation.kind} gives ${result.length} bytes, over the limit of ${MAX_MESSAGE_BYTES}`,
  );
}

/** The message that `path` leads to. */
export function applyPath(message: Uint8Array, path: readonly Operation[]): Uint8Array {
  return path.reduce(applyOperation, message);
}

/** Such as `sha256` or `append 0a1b`. Two operations are the same if their texts are. */
export function operationText({ kind, argument }: Operation): string {
  return argument ? `${kind} ${toHex(argument)}` : kind;
}
