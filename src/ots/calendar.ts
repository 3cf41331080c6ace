import { randomBytes } from "@noble/hashes/utils.js";
import { equalBytes, toHex } from "../core/bytes";
import { at, InputError, TmlError, UnavailableError } from "../core/errors";
import { publicUrl, request, type Reply } from "../io/request";
import { allowList, baseUrl } from "./allow-list";
import { decodeTimestamp, encodeTimestamp } from "./codec";
import { append, applyPath, SHA256 } from "./operation";
import { attestationsOf, graft, joinPath, mergeTimestamps, namesBlock, type Timestamp } from "./timestamp";
import { NONCE_BYTES } from "./tree-path";

const MAX_REPLY_BYTES = 10_000;
const MAX_UPGRADE_REQUESTS = 32;

export interface CalendarOptions {
  /** Where to submit. These may also be asked for upgrades. */
  calendars: readonly string[];
  /** How many different calendars must accept a digest. Default 2, or 1 if there is only one. */
  quorum?: number;
  /** Further calendars that may be asked for upgrades, such as `https://*.calendar.example.org`. */
  allow?: readonly string[];
  /** For each request. Default 10 s. */
  timeoutMs?: number;
  /** How long the other calendars get once the quorum is met. Default 2 s. */
  graceMs?: number;
  random?: (length: number) => Uint8Array;
}

export interface Stamped {
  timestamp: Timestamp;
  /** One line for each calendar that gave nothing usable. */
  failures: string[];
}

export interface Upgraded extends Stamped {
  changed: boolean;
  /** The URIs of calendars that have no block for it yet. Ask again later. */
  waiting: string[];
}

/**
 * Submits digests to OpenTimestamps calendars, and later collects their paths to Bitcoin.
 *
 * @example
 * const calendars = new CalendarClient({ calendars: PUBLIC_CALENDARS });
 * const pending = await calendars.stamp(digest);
 * const { timestamp, changed } = await calendars.upgrade(pending.timestamp); // hours later
 */
export class CalendarClient {
  readonly #calendars: string[];
  readonly #quorum: number;
  readonly #allowed: (uri: string) => string | undefined;
  readonly #options: CalendarOptions;

  constructor(options: CalendarOptions) {
    this.#calendars = at("a calendar", () => [...new Set(options.calendars.map(baseUrl))]);
    this.#allowed = at("a calendar", () => allowList([...options.calendars, ...(options.allow ?? [])]));
    this.#options = options;
    const { length } = this.#calendars;
    this.#quorum = options.quorum ?? Math.min(2, length);
    if (options.quorum === undefined) return;
    if (!Number.isInteger(this.#quorum) || this.#quorum < 1 || this.#quorum > length) {
      throw new InputError("BAD_QUORUM", `${length} calendars cannot make a quorum of ${this.#quorum}`);
    }
  }

  /** A pending timestamp of `digest`, which a nonce hides. Below the quorum it throws `UnavailableError`. */
  async stamp(digest: Uint8Array, signal?: AbortSignal): Promise<Stamped> {
    if (this.#calendars.length === 0) throw new InputError("NO_CALENDARS", "no calendar is configured");
    const { random = randomBytes, graceMs = 2_000 } = this.#options;
    const path = [append(random(NONCE_BYTES)), SHA256];
    const message = applyPath(digest, path);
    const enough = new AbortController();
    const stop = signal ? AbortSignal.any([signal, enough.signal]) : enough.signal;
    // Keyed by the calendar that answered, since two pools may stand in front of one.
    const accepted = new Map<string, Timestamp>();
    let grace: ReturnType<typeof setTimeout> | undefined;
    const failures = await failuresOf(this.#calendars, async (url) => {
      accepted.set(...(await this.#submit(url, message, stop)));
      if (accepted.size >= this.#quorum) grace ??= setTimeout(() => enough.abort(), graceMs);
    });
    clearTimeout(grace);
    const [first, ...others] = accepted.values();
    if (!first || accepted.size < this.#quorum) {
      const count = `${accepted.size} of the ${this.#quorum} calendars needed accepted the digest`;
      throw new UnavailableError("NO_QUORUM", [count, ...failures].join("; "));
    }
    return { timestamp: joinPath(digest, path, mergeTimestamps(first, ...others)), failures };
  }

  /**
   * Asks each allowed calendar that the timestamp names, and merges what they add. It asks even when a block
   * is already known, since another calendar may have an earlier one, or the first may have been reorganised.
   */
  async upgrade(original: Timestamp, signal?: AbortSignal): Promise<Upgraded> {
    let timestamp = original;
    let requests = 0;
    const waiting: string[] = [];
    const promises = attestationsOf(original).filter((attestation) => attestation.kind === "pending");
    const failures = await failuresOf(promises, async ({ uri, message }) => {
      const url = this.#allowed(uri);
      if (!url) throw unusable(uri, "not on the allow-list, so it was not asked");
      if (++requests > MAX_UPGRADE_REQUESTS) throw unusable(uri, `past the first ${MAX_UPGRADE_REQUESTS}`);
      const reply = await this.#request(`${url}/timestamp/${toHex(message)}`, signal);
      // A calendar also says 404 of a commitment that it has not indexed yet, so no 404 is final.
      if (reply.status === 404) return void waiting.push(uri);
      const merged = graft(timestamp, timestampIn(reply, url, message));
      at(publicUrl(url), () => encodeTimestamp(merged));
      timestamp = merged;
    });
    const changed = !equalBytes(encodeTimestamp(timestamp), encodeTimestamp(original));
    return { timestamp, changed, waiting, failures };
  }

  async #submit(url: string, message: Uint8Array, signal: AbortSignal): Promise<[string, Timestamp]> {
    const timestamp = timestampIn(await this.#request(`${url}/digest`, signal, message), url, message);
    const uris = attestationsOf(timestamp).flatMap((found) => (found.kind === "pending" ? [found.uri] : []));
    const calendar = uris.map(this.#allowed).find((allowed) => allowed !== undefined);
    if (calendar) return [calendar, timestamp];
    throw unusable(
      publicUrl(url),
      `its answer names ${uris[0] ?? "no calendar"}, which is not on the allow-list`,
    );
  }

  #request(url: string, signal?: AbortSignal, body?: Uint8Array): Promise<Reply> {
    return request(url, {
      body: body && new Uint8Array(body),
      headers: { accept: "application/vnd.opentimestamps.v1" },
      timeoutMs: this.#options.timeoutMs ?? 10_000,
      maxBytes: MAX_REPLY_BYTES,
      signal,
    });
  }
}

/**
 * How many milliseconds a timestamp has waited for a block: `undefined` once it names one, or if no calendar
 * dated it. Calendars start their 44-byte commitments with the time. It is a hint for alerts, and no proof.
 */
export function pendingAge(timestamp: Timestamp, now: number = Date.now()): number | undefined {
  if (namesBlock(timestamp)) return undefined;
  const times = attestationsOf(timestamp)
    .filter(({ kind, message }) => kind === "pending" && message.length === 44)
    .map(({ message }) => new DataView(message.buffer, message.byteOffset).getUint32(0) * 1000);
  return times.length === 0 ? undefined : Math.max(0, now - Math.min(...times));
}

function unusable(calendar: string, cause: string): UnavailableError {
  return new UnavailableError("CALENDAR_FAILED", `${calendar}: ${cause}`);
}

function timestampIn(reply: Reply, url: string, message: Uint8Array): Timestamp {
  if (reply.status !== 200) throw unusable(publicUrl(url), `answered ${reply.status}`);
  return at(`${publicUrl(url)}: bad answer`, () => decodeTimestamp(reply.body, message));
}

/** Runs `work` on all items at once, and gives the messages of those that failed. */
async function failuresOf<T>(items: readonly T[], work: (item: T) => Promise<void>): Promise<string[]> {
  return (await Promise.allSettled(items.map(work))).flatMap((result) => {
    if (result.status === "fulfilled") return [];
    if (result.reason instanceof TmlError) return [result.reason.message];
    throw result.reason;
  });
}
