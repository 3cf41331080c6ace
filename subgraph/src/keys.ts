import { KeyRevoked } from "../generated/KeyRegistry/KeyRegistry";
import { Revocation } from "../generated/schema";
import { saveStamped } from "./shared/entities";
import { eventId, unlessZero } from "./shared/ids";
import { ensureKey, ensureScopedKey, keyIdOf } from "./shared/key";

/** `IKeyRegistry.Reason`, in order. */
const REASONS = ["UNSPECIFIED", "COMPROMISED", "SUPERSEDED", "RETIRED", "LOST"];

export function handleKeyRevoked(event: KeyRevoked): void {
  const params = event.params;
  const revocation = new Revocation(eventId(event));
  revocation.key = params.keyId;
  revocation.owner = params.owner;
  revocation.bySelf = params.keyId.equals(keyIdOf(params.owner));
  revocation.reason = REASONS[params.reason];
  if (!params.compromisedAt.isZero()) revocation.compromisedAt = params.compromisedAt;
  revocation.successor = unlessZero(params.successor);
  saveStamped(revocation, event);

  const scoped = ensureScopedKey(params.owner, params.keyId);
  scoped.revocation = revocation.id;
  scoped.save();

  if (!revocation.bySelf) return;
  const key = ensureKey(params.keyId);
  key.selfRevocation = revocation.id;
  key.save();
}
