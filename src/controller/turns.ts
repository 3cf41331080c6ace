/** Runs work for one key at a time, in order of arrival, so that "check, then log" cannot interleave. */
export class Turns<Key> {
  private readonly last = new Map<Key, Promise<unknown>>();

  async take<T>(key: Key, work: () => Promise<T>): Promise<T> {
    const turn = this.last.get(key)?.then(work, work) ?? work();
    this.last.set(key, turn);
    try {
      return await turn;
    } finally {
      if (this.last.get(key) === turn) this.last.delete(key);
    }
  }
}
