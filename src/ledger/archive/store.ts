import { RejectedError } from "../../core/errors";

/** Write-once storage for an archive. Keys are relative paths with `/` between their parts. */
export interface ArchiveStore {
  /** How messages name the store. It holds no secret. */
  readonly name: string;
  /** Stores an object durably, kept until the given time. An existing one must be equal, and stays. */
  put(key: string, bytes: Uint8Array, retainUntil: Date): Promise<void>;
  get(key: string): Promise<Uint8Array | undefined>;
  /** The names of the objects directly in a folder. */
  list(folder: string): Promise<string[]>;
  /** Keeps an object until a later time. A store that cannot enforce retention leaves this out. */
  extend?(key: string, retainUntil: Date): Promise<void>;
}

/** The largest object, since each is held in memory whole. Segments are 64 MiB at most by default. */
export const MAX_OBJECT_BYTES = 1024 * 1024 * 1024;

/** Throws unless the object that `store` already has under `key` is `bytes`. */
export async function requireSame(store: ArchiveStore, key: string, bytes: Uint8Array): Promise<void> {
  const stored = await store.get(key);
  if (stored && Buffer.compare(stored, bytes) === 0) return;
  throw new RejectedError(
    "ARCHIVE_CONFLICT",
    `${store.name} already holds a different ${key}, and nothing there is ever replaced`,
  );
}
