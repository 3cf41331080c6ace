import { Bytes } from "@graphprotocol/graph-ts";
import { Key, ScopedKey } from "../../generated/schema";
import { unlessZero } from "./ids";

const PADDING = 12;

export function keyIdOf(address: Bytes): Bytes {
  return new Bytes(PADDING).concat(address);
}

/** The key with this id, saved if it is new. */
export function ensureKey(id: Bytes): Key {
  const found = Key.load(id);
  if (found) return found;
  const key = new Key(id);
  if (unlessZero(Bytes.fromUint8Array(id.slice(0, PADDING))) === null) {
    key.address = Bytes.fromUint8Array(id.slice(PADDING));
  }
  key.save();
  return key;
}

/**
 * The key as `owner` sees it, saved if it is new. Logs point at it, so a revocation need not visit them:
 * strangers can name one signer in more logs than a handler could update.
 */
export function ensureScopedKey(owner: Bytes, keyId: Bytes): ScopedKey {
  const id = owner.concat(keyId);
  const found = ScopedKey.load(id);
  if (found) return found;
  const scoped = new ScopedKey(id);
  scoped.owner = owner;
  scoped.key = ensureKey(keyId).id;
  scoped.save();
  return scoped;
}
