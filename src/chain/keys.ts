import type { Hex } from "../core/checkpoint";
import type { Connection, ReadOptions } from "./connection";
import { view } from "./contracts";
import { nameOf, numberOf, REVOCATION_REASONS, type RevocationReason } from "./enums";
import { addressOfKeyId } from "./ids";
import { fromSeconds, sameHex, toSeconds, unlessZero, ZERO_HASH } from "./values";
import { write, type Write } from "./write";

/** A key, as one owner sees it. Nobody else's revocation counts, except an address's own. */
export interface ScopedKey {
  owner: Hex;
  /** From `addressKeyId` or `publicKeyId`. */
  keyId: Hex;
}

/** Times are in milliseconds. */
export interface Revocation {
  /** The owner, or the address that revoked itself. */
  revokedBy: Hex;
  revokedAt: number;
  reason: RevocationReason;
  /** The revoker's claim. It never changes what was valid. */
  compromisedAt?: number;
  /** The id of the key that takes over. Trust it only if you trust `revokedBy`: a thief can revoke too. */
  successor?: Hex;
}

/** Revokes a key in the acting account's scope, for good. An account that revokes itself does so for everyone. */
export function revokeKey(
  keyId: Hex,
  details: Partial<Pick<Revocation, "reason" | "compromisedAt" | "successor">> = {},
): Write {
  const { reason = "unspecified", compromisedAt = 0, successor = ZERO_HASH } = details;
  return write("keys", "revokeKey", [
    keyId,
    numberOf(REVOCATION_REASONS, reason),
    toSeconds(compromisedAt),
    successor,
  ]);
}

/** Keys in one call, which keeps it well under a node's gas cap. */
const KEYS_PER_CALL = 500;

/**
 * Reads the key registry. "Not revoked" never comes from a stale node: that throws `STALE_NODE` instead.
 *
 * @example
 * await new KeyClient(connection).isRevoked({ owner, keyId: addressKeyId(signer) });
 */
export class KeyClient {
  constructor(readonly connection: Connection) {}

  isRevoked({ owner, keyId }: ScopedKey, options?: ReadOptions): Promise<boolean> {
    return view(this.connection, "keys", "isRevoked", [owner, keyId], options);
  }

  /** `isRevoked` for many keys, all as of one block. */
  async areRevoked(keys: readonly ScopedKey[], options: ReadOptions = {}): Promise<boolean[]> {
    const at = await this.connection.pin(options);
    const answers: boolean[] = [];
    for (let from = 0; from < keys.length; from += KEYS_PER_CALL) {
      answers.push(
        ...(await view(this.connection, "keys", "areRevoked", [keys.slice(from, from + KEYS_PER_CALL)], at)),
      );
    }
    return answers;
  }

  /** Whether `time`, in milliseconds, lies before the second of any revocation. */
  wasValidAt({ owner, keyId }: ScopedKey, time: number, options?: ReadOptions): Promise<boolean> {
    return view(this.connection, "keys", "wasValidAt", [owner, keyId, toSeconds(time)], options);
  }

  /** The revocations that count, earliest first: the owner's, the key's own, both or none. */
  async revocations({ owner, keyId }: ScopedKey, options: ReadOptions = {}): Promise<Revocation[]> {
    const at = await this.connection.pin(options);
    const itself = addressOfKeyId(keyId);
    const found: Revocation[] = [];
    for (const revokedBy of itself && !sameHex(itself, owner) ? [owner, itself] : [owner]) {
      const stored = await view(this.connection, "keys", "revocationOf", [revokedBy, keyId], at);
      if (stored.revokedAt === 0n) continue;
      found.push({
        revokedBy,
        revokedAt: fromSeconds(stored.revokedAt),
        reason: nameOf(REVOCATION_REASONS, stored.reason),
        compromisedAt: fromSeconds(stored.compromisedAt) || undefined,
        successor: unlessZero(stored.successor),
      });
    }
    return found.sort((a, b) => a.revokedAt - b.revokedAt);
  }
}
