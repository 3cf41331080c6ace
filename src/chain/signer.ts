import { keccak256, parseSignature, serializeTransaction, type TransactionSerializable } from "viem";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import type { Hex } from "../core/checkpoint";
import { InputError } from "../core/errors";

/** A secp256k1 key, wherever it is kept. Implement it to use a key service of your own. */
export interface Signer {
  /** With its EIP-55 checksum. */
  readonly address: Hex;
  /** Signs a 32-byte digest as it is. The result is 65 bytes: r, a low s, and v of 27 or 28. */
  signHash(hash: Hex): Promise<Hex>;
}

/**
 * A signer over a key in memory, given as 64 hex digits. `place` names the key in errors.
 *
 * @example
 * const signer = privateKeySigner(process.env.MY_KEY);
 */
export function privateKeySigner(privateKey: string, place = "the private key"): Signer {
  try {
    const account = privateKeyToAccount(`0x${privateKey.trim().replace(/^0x/i, "")}`);
    return { address: account.address, signHash: (hash) => account.sign({ hash }) };
  } catch {
    // The cause is left out, since it may quote the key.
    throw new InputError("BAD_KEY", `${place}: expected a secp256k1 private key as 64 hex digits`);
  }
}

/** A signer over a new key that is stored nowhere. */
export function randomSigner(): Signer {
  return privateKeySigner(generatePrivateKey());
}

/** The raw bytes of a signed transaction. Their Keccak-256 is its hash. */
export async function signTransaction(signer: Signer, transaction: TransactionSerializable): Promise<Hex> {
  const signature = await signer.signHash(keccak256(serializeTransaction(transaction)));
  return serializeTransaction(transaction, parseSignature(signature));
}
