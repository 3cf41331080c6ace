const BURST_SECONDS = 10;

/** A token bucket for each client, in one replica's memory. */
export class RateLimit {
  readonly #buckets = new Map<string, { tokens: number; at: number }>();

  /** Takes a token, unless the client has none left. */
  admit(client: string, perSecond: number, now: number): boolean {
    if (perSecond === Infinity) return true;
    const full = perSecond * BURST_SECONDS;
    const last = this.#buckets.get(client) ?? { tokens: full, at: now };
    const tokens = Math.min(full, last.tokens + (Math.max(0, now - last.at) / 1_000) * perSecond);
    this.#buckets.set(client, { tokens: tokens >= 1 ? tokens - 1 : tokens, at: now });
    return tokens >= 1;
  }
}
