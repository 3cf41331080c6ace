import { recoverAddress } from "viem";
import type { Hex } from "../core/checkpoint";

/** Half the order of secp256k1. */
const MAX_S = 0x7fffffffffffffffffffffffffffffff5d576e7357a4501ddfe92f46681b20a0n;

/** Whether a key's signature has the one form that the contracts take: r, a low s (EIP-2), and v of 27 or 28. */
export function isCanonical(signature: Hex): boolean {
  return /^0x[0-9a-f]{128}1[bc]$/i.test(signature) && BigInt(`0x${signature.slice(66, 130)}`) <= MAX_S;
}

/** The key behind a signature, or `undefined` if the contracts would find none. */
export async function recoverSigner(hash: Hex, signature: Hex): Promise<Hex | undefined> {
  return isCanonical(signature) ? recoverAddress({ hash, signature }).catch(() => undefined) : undefined;
}
