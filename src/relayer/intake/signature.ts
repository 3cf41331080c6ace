import { recover } from "tiny-secp256k1";
import { hexToBytes, keccak256 } from "viem";
import { isCanonical } from "../../chain/signature";
import type { Hex } from "../../core/checkpoint";

/**
 * As `recoverSigner`, with the address in lower case. It uses libsecp256k1, because recovery in JavaScript
 * would cost more than all the rest of a request.
 */
export function recoverKey(digest: Hex, signature: Hex): Hex | undefined {
  if (!isCanonical(signature)) return undefined;
  const bytes = hexToBytes(signature);
  try {
    const point = recover(hexToBytes(digest), bytes.subarray(0, 64), bytes[64] === 27 ? 0 : 1, false);
    return point ? `0x${keccak256(point.subarray(1)).slice(-40)}` : undefined;
  } catch {
    return undefined;
  }
}
