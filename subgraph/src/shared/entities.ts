import { ethereum } from "@graphprotocol/graph-ts";

/** Saves an entity that one event made, with when and where that happened. */
export function saveStamped<T>(entity: T, event: ethereum.Event): void {
  entity.timestamp = event.block.timestamp;
  entity.block = event.block.number;
  entity.transaction = event.transaction.hash;
  entity.save();
}

/** An entity that the contracts guarantee an earlier event has made. Going on without it would hide a vendor. */
export function known<T>(entity: T | null): T {
  assert(entity !== null, "an event names something from before startBlock; start at the deployment's block");
  return entity as T;
}
