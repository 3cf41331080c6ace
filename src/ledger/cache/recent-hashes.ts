const HASH_BYTES = 32;
const SPARE_HASHES = 4_096;

/** A queue of leaf hashes in one buffer, since an array for each would keep the garbage collector busy. */
export class RecentHashes {
  #bytes = new Uint8Array(SPARE_HASHES * HASH_BYTES);
  #end = 0;

  push(hash: Uint8Array): void {
    if (this.#end === this.#bytes.length) this.moveTo(0, 2 * this.#end);
    this.#bytes.set(hash, this.#end);
    this.#end += HASH_BYTES;
  }

  /** Copies of the oldest `count`. */
  first(count: number): Uint8Array[] {
    return Array.from({ length: count }, (_, at) =>
      this.#bytes.slice(at * HASH_BYTES, (at + 1) * HASH_BYTES),
    );
  }

  /** The newest `count`, end to end, until the next change. */
  last(count: number): Uint8Array {
    return this.#bytes.subarray(this.#end - count * HASH_BYTES, this.#end);
  }

  keepLast(count: number): void {
    const from = this.#end - count * HASH_BYTES;
    const room = Math.max(SPARE_HASHES, 2 * count) * HASH_BYTES;
    if (from > 0) this.moveTo(from, Math.min(room, this.#bytes.length));
  }

  private moveTo(from: number, room: number): void {
    const kept = this.#bytes.subarray(from, this.#end);
    if (room !== this.#bytes.length) this.#bytes = new Uint8Array(room);
    this.#bytes.set(kept);
    this.#end = kept.length;
  }
}
