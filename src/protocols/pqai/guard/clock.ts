import { UnavailableError } from "../../../core/errors";
import { isLoopback } from "../../../io/listen";
import { publicUrl, request } from "../../../io/request";
import type { SigningKey } from "../artefacts/key";
import { issueTick, verifyTick, type EpochTick } from "../artefacts/tick";
import { PqaiError } from "../errors";

/** How far a tick may be ahead of the local clock, in seconds (PQAI §1.6.1). */
const MAX_SKEW = 5;

/** Gives the present tick, as a value or as canonical text. It throws if it cannot answer now. */
export interface TickSource {
  /** `last` is the latest time that was accepted. */
  (last: number, signal?: AbortSignal): EpochTick | string | Promise<EpochTick | string>;
  /** It asks another machine, so offline and stealth modes do not use it. */
  remote?: boolean;
}

/** Signs this machine's own time. That proves no more than its clock does. */
export function localTicks(key: SigningKey, now: () => number = Date.now): TickSource {
  return (last) => {
    const time = Math.floor(now() / 1_000);
    // A small correction of the clock is waited out, and is no rollback.
    return issueTick(key, time >= last - MAX_SKEW ? Math.max(time, last) : time);
  };
}

/** Takes ticks from a URL that answers GET with one in canonical form. */
export function httpTicks(url: string): TickSource {
  const source: TickSource = async (_, signal) => {
    const { ok, status, body } = await request(url, { maxBytes: 16_384, signal });
    const text = new TextDecoder().decode(body).trimEnd();
    // A proxy's page is an outage, and must not pass for a forged tick.
    if (ok && text.startsWith("{")) return text;
    throw new UnavailableError("BAD_REPLY", `${publicUrl(url)} answered ${status} with no tick`);
  };
  return Object.assign(source, { remote: !(URL.canParse(url) && isLoopback(new URL(url).hostname)) });
}

/** Keeps the latest verified tick. The local clock can age a tick, and can never stand in for one. */
export class EpochClock {
  tick: EpochTick | undefined;

  constructor(
    private readonly window: number,
    private readonly now: () => number,
  ) {}

  /** Takes a tick. A forgery, or a time before `floor`, is a `PqaiError`; one that is merely untimely is not. */
  accept(given: unknown, floor: number, trustedKeys: readonly string[]): void {
    const tick = verifyTick(given, trustedKeys);
    const last = Math.max(floor, this.tick?.t ?? 0);
    if (tick.t < last) throw new PqaiError("E_TICK_INVALID", `time went back from tick ${last} to ${tick.t}`);
    const problem = this.problemOf(tick);
    if (problem) throw new UnavailableError("E_TICK_INVALID", problem);
    this.tick = tick;
  }

  /** What keeps the held tick from use, if anything. */
  problem(): string | undefined {
    return this.tick ? this.problemOf(this.tick) : "no tick has been verified yet";
  }

  /** The `current_tick` by which things expire: the later of the held tick and the local clock. */
  current(): number {
    return Math.max(this.tick?.t ?? 0, Math.floor(this.now() / 1_000));
  }

  private problemOf({ t }: EpochTick): string | undefined {
    const age = Math.floor(this.now() / 1_000) - t;
    if (age < -MAX_SKEW) return `the latest tick is ${-age} s ahead of this machine's clock`;
    return age <= this.window ? undefined : `the latest tick is ${age} s old; the limit is ${this.window} s`;
  }
}
