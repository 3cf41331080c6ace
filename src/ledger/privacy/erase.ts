import type { LogEvent } from "../../core/entry";
import { InputError, RejectedError } from "../../core/errors";
import { quote, type JsonObject } from "../../core/json-value";
import type { PrivacyMode } from "../folder";
import type { LedgerReader } from "../reader";
import { ownerName, type KeyOwner, type KeyRing } from "./key-ring";

/** The kind of the event that proves a destruction. Its body has the owner and `key_ids`. */
export const KEY_DESTROYED = "tml.key_destroyed";

/** A proof of destruction, which is anchored and proved like any other entry. */
export interface Erasure {
  entry: LogEvent;
  index: number;
  keyIds: string[];
  /** True if the keys were destroyed earlier, and this is the proof that was logged then. */
  repeated: boolean;
}

export interface Eraser {
  ring: KeyRing;
  reader: LedgerReader;
  privacy: PrivacyMode;
  flush(): Promise<void>;
  log(body: JsonObject): Promise<{ entry: LogEvent; index: number }>;
}

/** Destroys first and logs second, so the log never claims too much. After a crash between, run it again. */
export async function erase(owner: KeyOwner, eraser: Eraser): Promise<Erasure> {
  const { ring, reader } = eraser;
  const name = ownerName(owner);
  ring.forget(name);
  await eraser.flush();
  const keyIds = await ring.store.list(name);
  if (keyIds.length === 0) throw nothingToErase(owner, eraser.privacy);
  // A record that came in meanwhile may have made a key that is now on the list.
  ring.forget(name);
  const wereGone = await allDestroyed(ring, keyIds);
  const earlier = wereGone ? findProof(reader, keyIds) : undefined;
  if (earlier) return { ...earlier, keyIds, repeated: true };
  await ring.store.destroy(keyIds);
  if (!(await allDestroyed(ring, keyIds))) {
    throw new RejectedError("ERASE_FAILED", "the key store still serves a key that it was told to destroy");
  }
  return { ...(await eraser.log({ ...owner, key_ids: keyIds })), keyIds, repeated: false };
}

async function allDestroyed({ store }: KeyRing, ids: string[]): Promise<boolean> {
  const keys = await Promise.all(ids.map((id) => store.get(id)));
  return keys.every((key) => key === "destroyed" || key === undefined);
}

function findProof(reader: LedgerReader, ids: string[]): { entry: LogEvent; index: number } | undefined {
  for (const event of reader.events(KEY_DESTROYED, { newestFirst: true })) {
    const logged = new Set((event.entry.body as { key_ids: string[] }).key_ids);
    if (ids.every((id) => logged.has(id))) return event;
  }
  return undefined;
}

function nothingToErase(owner: KeyOwner, privacy: PrivacyMode): InputError {
  const [kind, name] = Object.entries(owner)[0] as [string, string];
  const reasons: Record<string, string> = {
    "session daily":
      "this ledger encrypts under daily keys, which all of a day's sessions share. Erase whole days with --day",
    "session session":
      "none of its drafts had a context here. Complete records are stored as given, and cannot be erased",
    "session off": "this ledger does not encrypt contexts",
    "day session": "this ledger encrypts under session keys. Erase a session with --session",
  };
  const reason = reasons[`${kind} ${privacy}`] ?? "nothing was encrypted for it here";
  return new InputError("NO_SUCH_KEY", `the ${kind} ${quote(name)} has no key: ${reason}`);
}
