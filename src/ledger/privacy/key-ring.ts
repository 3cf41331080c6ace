import { randomBytes } from "node:crypto";
import { InputError } from "../../core/errors";
import { badField } from "../../core/field";
import { isObject } from "../../core/json-value";
import type { PrivacyKey } from "./envelope";
import type { KeyStore } from "./key-store";

/** Whose keys: a session's, a UTC day's such as `2026-01-31`, or those of any other subject that you name. */
export type KeyOwner = { session: string } | { day: string } | { subject: string };

const KEYS_IN_MEMORY = 10_000;
/** Far below the 2^32 messages that one AES-GCM key may take with random nonces. */
const USES_PER_KEY = 2 ** 28;

export function ownerName(owner: KeyOwner): string {
  const [[kind, name] = [], ...others] = Object.entries(isObject(owner) ? owner : {});
  if (others.length > 0 || !["session", "day", "subject"].includes(kind ?? "")) {
    throw new InputError("BAD_OWNER", "name exactly one of session, day and subject");
  }
  if (typeof name !== "string" || !name.isWellFormed()) badField(`${kind}`, "a string", name);
  if (kind === "day" && !/^\d{4}-\d\d-\d\d$/.test(name)) badField(kind, "a date such as 2026-01-31", name);
  return `${kind}:${name}`;
}

/**
 * The keys that a writer is using. It never reads the store: an owner that it has forgotten gets another
 * key. So the fast lane waits for no look-up, and memory does not grow with the number of sessions.
 */
export class KeyRing {
  readonly #keys = new Map<string, PrivacyKey & { uses: number }>();
  #unflushed = false;

  constructor(readonly store: KeyStore) {}

  /** Whether some key is not durable yet. */
  get unflushed(): boolean {
    return this.#unflushed;
  }

  keyFor(owner: string): PrivacyKey {
    const known = this.#keys.get(owner);
    if (known && known.uses++ < USES_PER_KEY) return known;
    if (this.#keys.size >= KEYS_IN_MEMORY) this.#keys.clear();
    const secret = randomBytes(32);
    const key = { id: this.store.add(owner, secret), secret, uses: 0 };
    this.#unflushed = true;
    this.#keys.set(owner, key);
    return key;
  }

  flush(): void | Promise<void> {
    this.#unflushed = false;
    return this.store.flush();
  }

  forget(owner: string): void {
    this.#keys.delete(owner);
  }
}
