import { secp256k1 } from "@noble/curves/secp256k1.js";
import { recover } from "tiny-secp256k1";
import { hexToBytes, keccak256 } from "viem";
import type { Hex } from "../../core/checkpoint";

/**
 * The address, in lower case, whose key made a signature that the contract would take. It uses libsecp256k1,
 * because recovery in JavaScript would cost more than all the rest of a request.
 */
export function recoverKey(digest: Hex, signature: Hex): Hex | undefined {
  const bytes = hexToBytes(signature);
  const [compact, v] = [bytes.subarray(0, 64), bytes[64]];
  if (bytes.length !== 65 || (v !== 27 && v !== 28)) return undefined;
  try {
    if (secp256k1.Signature.fromBytes(compact).hasHighS()) return undefined;
    const point = recover(hexToBytes(digest), compact, v === 27 ? 0 : 1, false);
    return point ? `0x${keccak256(point.subarray(1)).slice(-40)}` : undefined;
  } catch {
    return undefined;
  }
}
