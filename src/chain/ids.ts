import { bytesToHex, concat, getAddress, keccak256, stringToHex } from "viem";
import { utf8ToBytes } from "../core/bytes";
import type { Hex } from "../core/checkpoint";
import { InputError } from "../core/errors";
import { quote } from "../core/json-value";
import { conform } from "../core/schema";
import { addressSchema } from "./values";

/** The bytes in a public key of each algorithm. A point on P-256 is compressed. */
const KEY_BYTES = { Ed25519: 32, "P-256": 33, "ML-DSA-44": 1_312, "ML-DSA-65": 1_952, "ML-DSA-87": 2_592 };

export type KeyAlgorithm = keyof typeof KEY_BYTES;

/** The id of an address in the key registry: the address, padded on the left. */
export function addressKeyId(address: Hex): Hex {
  return `0x${digitsOf(address).padStart(64, "0")}`;
}

/** The address whose key id this is, if it is one's. */
export function addressOfKeyId(keyId: Hex): Hex | undefined {
  return /^0x0{24}/.test(keyId) ? getAddress(`0x${keyId.slice(26)}`) : undefined;
}

/**
 * The id of a public key in the key registry. A point on P-256 has one id, compressed or not.
 *
 * @example
 * publicKeyId("Ed25519", ed25519.getPublicKey(secretKey));
 */
export function publicKeyId(algorithm: KeyAlgorithm, publicKey: Uint8Array): Hex {
  if (!Object.hasOwn(KEY_BYTES, algorithm)) {
    const known = Object.keys(KEY_BYTES).join(", ");
    throw new InputError("BAD_KEY", `expected one of ${known}, found ${quote(algorithm)}`);
  }
  const key = algorithm === "P-256" ? compress(publicKey) : publicKey;
  if (key.length !== KEY_BYTES[algorithm]) {
    const message = `a public key of ${algorithm} has ${KEY_BYTES[algorithm]} bytes, not ${publicKey.length}`;
    throw new InputError("BAD_KEY", message);
  }
  return keccak256(concat([stringToHex(`${algorithm}:`), bytesToHex(key)]));
}

/** The id of `owner`'s log `name`. It is the same on every chain. */
export function logId(owner: Hex, name: string): Hex {
  return ownedId(owner, "log", name);
}

/** The id of `owner`'s model `name`. It is the same on every chain. */
export function modelId(owner: Hex, name: string): Hex {
  return ownedId(owner, "model", name);
}

/** The owner of a log or a model, with which its id starts. */
export function ownerOf(id: Hex): Hex {
  return getAddress(id.slice(0, 42));
}

/** Gives back the name of a log or a model, if the contracts would take it. */
export function checkName(name: string): string {
  const { length } = utf8ToBytes(name);
  if (length >= 1 && length <= 128 && name.isWellFormed()) return name;
  throw new InputError("BAD_NAME", `expected a name of 1 to 128 bytes of UTF-8, found ${quote(name)}`);
}

function ownedId(owner: Hex, kind: string, name: string): Hex {
  return `0x${digitsOf(owner)}${keccak256(stringToHex(`${kind}:${checkName(name)}`)).slice(2, 26)}`;
}

function digitsOf(address: Hex): string {
  return conform(addressSchema, address, "the address").slice(2).toLowerCase();
}

/** SEC 1 §2.3.3: 04 ‖ x ‖ y becomes 02 or 03, by the parity of y, then x. */
function compress(point: Uint8Array): Uint8Array {
  if (point.length !== 65 || point[0] !== 4) return point;
  return Uint8Array.of(2 + ((point[64] ?? 0) & 1), ...point.subarray(1, 33));
}
