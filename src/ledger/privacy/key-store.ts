/**
 * Where privacy keys are kept, apart from the log (TML §10.2). The default is a file in `privacy/`;
 * implement this to use a key management service. An owner, such as `session:abc`, may have many keys.
 * An error from `flush` stops the ledger. So does one during an erasure, unless it is a `TmlError`.
 */
export interface KeyStore {
  /** Takes a new 32-byte key and gives it a unique id of at most 128 ASCII characters. Must not wait. */
  add(owner: string, secret: Uint8Array): string;
  /** Makes every added key durable. The ledger writes no entry until this is done. */
  flush(): void | Promise<void>;
  /** The key, `"destroyed"`, or `undefined` if the store never held it. */
  get(id: string): Promise<Uint8Array | "destroyed" | undefined>;
  /** The ids of all an owner's flushed keys, the destroyed ones too. */
  list(owner: string): Promise<string[]>;
  /** Removes the keys for good, leaving no copy. Destroying a key again is no error. */
  destroy(ids: string[]): Promise<void>;
  close?(): void | Promise<void>;
}
