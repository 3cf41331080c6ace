import type { Connection } from "../../chain/connection";
import { addressKeyId, publicKeyId } from "../../chain/ids";
import { KeyClient } from "../../chain/keys";
import type { Hex } from "../../core/checkpoint";
import { InputError } from "../../core/errors";
import { resolveKey, type KeySet } from "./keys/did";

/** A key registry, and whose revocations count in it. */
export interface KeyRegistry {
  connection: Connection;
  owner: Hex;
}

/** The id under which an actor's key is revoked in the key registry. */
export function registryKeyId(actor: string, keys?: KeySet): Hex {
  const key = resolveKey(actor, keys);
  if (key.type === "account") return addressKeyId(key.address);
  if (key.type === "X25519")
    throw new InputError("WRONG_KEY", "an X25519 key signs nothing, so it is not revoked");
  return publicKeyId(key.type, key.bytes);
}

/** When an actor's key was first revoked, in milliseconds, if it was. */
export async function revokedAt(
  { connection, owner }: KeyRegistry,
  actor: string,
  keys?: KeySet,
): Promise<number | undefined> {
  const [first] = await new KeyClient(connection).revocations({ owner, keyId: registryKeyId(actor, keys) });
  return first?.revokedAt;
}
