import { sha256 as portable } from "@noble/hashes/sha2.js";
import { utf8ToBytes } from "./bytes";

// Node's hash is about twice as fast. Looking it up at run time keeps this module loadable in a browser.
const native = typeof process === "undefined" ? undefined : process.getBuiltinModule?.("node:crypto").hash;

/** SHA-256 of bytes, or of a string's UTF-8 bytes. */
export function sha256(data: Uint8Array | string): Uint8Array {
  if (native) return native("sha256", data, "buffer");
  return portable(typeof data === "string" ? utf8ToBytes(data) : data);
}
