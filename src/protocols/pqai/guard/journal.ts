import type { JsonObject } from "../../../core/json-value";
import type { Ledger } from "../../../ledger/ledger";
import { kindOf, type EventName, type LedgerEntry } from "../artefacts/entry";
import { signed, type SigningKey } from "../artefacts/key";
import type { EpochClock } from "./clock";
import type { AlignmentState } from "./state";

export type Note = [event: EventName, payload: JsonObject];

/** Signs PQAI's entries and writes them to the ledger, keeping the state in step. */
export class Journal {
  constructor(
    readonly state: AlignmentState,
    private readonly ledger: Ledger,
    private readonly key: SigningKey,
    private readonly clock: EpochClock,
  ) {}

  /** The latest verified time. It stamps entries, so they may share a tick and never go back. */
  get tick(): number {
    return Math.max(this.state.lastTick, this.clock.tick?.t ?? 0);
  }

  /** Logs facts about the active profile. They take effect at once, so a lockdown does not wait for the disk. */
  async record(...notes: Note[]): Promise<void> {
    const { head } = this.state;
    const subject = { model_id: head?.revision.profile.model_id, profile_hash: head?.profileHash };
    const entries = notes.map(([event, payload]) => this.sign([event, { ...subject, ...payload }]));
    for (const entry of entries) this.state.apply(entry);
    await this.append(entries);
  }

  /** Logs facts that grant something. They take effect only once they are on disk. */
  async commit(...notes: Note[]): Promise<void> {
    const entries = notes.map((note) => this.sign(note));
    await this.append(entries);
    for (const entry of entries) this.state.apply(entry);
  }

  private sign([event, payload]: Note): LedgerEntry {
    return signed({ event, tick: this.tick, payload }, this.key, "ledger");
  }

  private async append(entries: LedgerEntry[]): Promise<void> {
    await Promise.all(entries.map((entry) => this.ledger.appendEvent(kindOf(entry.event), entry)));
  }
}
