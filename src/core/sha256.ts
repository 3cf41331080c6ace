import { sha256 as portable } from "@noble/hashes/sha2.js";
import { utf8ToBytes } from "./bytes";

// Node's hash is about twice as fast. Looking it up at run time keeps this module loadable in a browser.
const native = typeof process === "undefined" ? undefined : process.getBuiltinModule?.("node:crypto").hash;

/** SHA-256 of bytes, or of a string's UTF-8 bytes. */
export function sha256(data: Uint8Array | string): Uint8Array {
  const hash = new Uint8Array(32);
  sha256Into(data, hash, 0);
  return hash;
}

/** Writes the hash into `target`, from `offset` on. */
export function sha256Into(data: Uint8Array | string, target: Uint8Array, offset: number): void {
  if (!native) return target.set(portable(typeof data === "string" ? utf8ToBytes(data) : data), offset);
  // Making a Buffer of the result would cost Node twice as much as the hash itself.
  const hash = native("sha256", data, "binary");
  for (let index = 0; index < 32; index++) target[offset + index] = hash.charCodeAt(index);
}
