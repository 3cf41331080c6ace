import { Turns } from "../../../controller/turns";
import { InputError } from "../../../core/errors";
import { hashOf } from "../artefacts/encoding";
import { asFault, PqaiError, raise, type Fault } from "../errors";
import type { Fingerprint } from "../model/fingerprint";
import { compareFingerprints } from "../model/tolerance";
import type { EpochClock } from "./clock";
import { readProbes } from "./external-probes";
import type { Journal, Note } from "./journal";
import { requireMatch, type Observation, type Observer } from "./observer";
import type { GuardSettings } from "./options";
import type { Tenure } from "./state";

/** What a monitor tells the world. */
export interface Signals {
  alert(code: string, message: string): void;
  /** The active profile or its drift has changed. */
  changed(): void;
}

export const NO_PROFILE: Fault = {
  code: "E_PROFILE_INVALID",
  reason: "the model has no profile yet; register one with tml pqai register",
};

/** Classifies drift and enforces it. `inspect` does the costly work; `fault` only compares times. */
export class Monitor {
  /** The latest one that passed. */
  fingerprint: Fingerprint | undefined;
  /** Refuses, with no lockdown, until an inspection passes. */
  suspension: Fault | undefined = {
    code: "E_RUNTIME_INVALID",
    reason: "the runtime has not been attested yet",
  };
  readonly #turns = new Turns<"work">();
  #working = 0;

  constructor(
    private readonly settings: GuardSettings,
    private readonly clock: EpochClock,
    private readonly observer: Observer,
    private readonly journal: Journal,
    private readonly signals: Signals,
  ) {}

  get working(): boolean {
    return this.#working > 0;
  }

  /** Runs inspections and governance one at a time. */
  exclusive<T>(work: () => Promise<T>): Promise<T> {
    this.#working++;
    return this.#turns.take("work", work).finally(() => this.#working--);
  }

  /** Why the model may not run now, if it may not. */
  fault(): Fault | undefined {
    return this.obstacle() ?? this.lapse();
  }

  /** As `fault`, for an operation. Evidence that has lapsed is CRITICAL (PQAI §6.2), unless new is on its way. */
  enforce(): Fault | undefined {
    const obstacle = this.obstacle();
    const lapse = obstacle ? undefined : this.lapse();
    // A failed write is the ledger's to report, and it then refuses everything.
    if (lapse && !this.working) this.lockDown(lapse).catch(() => undefined);
    return obstacle ?? lapse;
  }

  /** PQAI §8.1. Offline, time stands at the held tick (§9.5). */
  isAligned({ alignedTick }: Tenure): boolean {
    const time = this.observer.mode === "offline" ? this.journal.tick : this.clock.current();
    return alignedTick >= time - this.settings.windows.alignment;
  }

  async noteMisalignment(head: Tenure): Promise<void> {
    if (!head.lapseLogged)
      await this.journal.record(["alignment_expired", { alignment_tick: head.alignedTick }]);
  }

  /** Checks all against the profile, and the fingerprint too if `full` or due. Throws if evidence cannot be had. */
  inspect(full: boolean): Promise<void> {
    return this.exclusive(async () => {
      const { head } = this.journal.state;
      try {
        if (head && !head.lock) await this.verify(head, full);
        else await this.observer.tick();
        await this.tidy();
      } catch (error) {
        if (error instanceof PqaiError && head) return this.lockDown(asFault(error));
        if (error instanceof InputError) {
          this.suspension = {
            code: "E_CONFIG_HASH_MISMATCH",
            reason: `the configuration is unreadable: ${error.message}`,
          };
        }
        throw error;
      }
    });
  }

  /** Gathers evidence for other work than an inspection. A runtime that fails then is CRITICAL too (PQAI §4.7). */
  async guarded<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      await this.lockDown(asFault(error));
      throw error;
    }
  }

  /** Locks the active profile for good (PQAI §8.4). It holds from this call on, before the disk or any registry. */
  async lockDown({ code, reason }: Fault): Promise<void> {
    const { head } = this.journal.state;
    if (!head || head.lock) return;
    const cause = { code, reason: reason.slice(0, 2_000).toWellFormed() };
    const notes: Note[] = [
      ["drift_critical", cause],
      ["alignment_locked", {}],
    ];
    if (code.startsWith("E_RUNTIME_")) notes.push(["runtime_drift_detected", cause]);
    if (code === "E_PROFILE_EXPIRED")
      notes.push(["alignment_expired", { expiry_tick: head.revision.profile.expiry_tick }]);
    const written = this.journal.record(...notes);
    this.signals.alert(
      "PQAI_LOCKDOWN",
      `${code}: ${cause.reason}; the model is locked until its profile is rotated`,
    );
    this.signals.changed();
    await written;
  }

  private obstacle(): Fault | undefined {
    const { head } = this.journal.state;
    if (!head) return NO_PROFILE;
    if (head.lock) {
      return { code: "E_DRIFT_CRITICAL", reason: `locked by ${head.lock.code}: ${head.lock.reason}` };
    }
    const reason = this.clock.problem();
    return (
      this.suspension ?? (reason === undefined ? undefined : { code: this.observer.staleTickCode, reason })
    );
  }

  private lapse(): Fault | undefined {
    const now = this.clock.current();
    const { windows } = this.settings;
    if (now - (this.observer.attestation?.tick ?? 0) > windows.attestation) {
      return { code: "E_RUNTIME_STALE", reason: `the attestation is more than ${windows.attestation} s old` };
    }
    if (now - (this.fingerprint?.tick ?? 0) > windows.fingerprint) {
      return {
        code: "E_FINGERPRINT_EXPIRED",
        reason: `the fingerprint is more than ${windows.fingerprint} s old`,
      };
    }
    return this.expiry();
  }

  private expiry(): Fault | undefined {
    const expiry = this.journal.state.head?.revision.profile.expiry_tick ?? 0;
    if (expiry >= this.clock.current()) return undefined;
    return { code: "E_PROFILE_EXPIRED", reason: `the profile expired at tick ${expiry}` };
  }

  private async verify(head: Tenure, full: boolean): Promise<void> {
    await this.observer.revocations.check();
    const observation = await this.observer.observe();
    requireMatch(observation, head.revision.profile);
    const expiry = this.expiry();
    if (expiry) raise(expiry);
    if (!this.isAligned(head)) await this.noteMisalignment(head);
    const { fingerprint, alignment } = this.settings.windows;
    // A third of the window leaves time for many more tries while the model is away.
    const due = this.clock.current() - (this.fingerprint?.tick ?? 0) >= Math.min(fingerprint, alignment) / 3;
    if (full || due || this.suspension) await this.verifyBehaviour(head, observation);
    this.suspension = undefined;
  }

  private async verifyBehaviour(head: Tenure, observation: Observation): Promise<void> {
    const { probes, windows, warningLimit } = this.settings;
    const fresh = await this.observer.fingerprint(observation);
    const { drift, changed } = compareFingerprints(head.revision.fingerprint, fresh, head.revision.tolerance);
    if (drift === "CRITICAL")
      throw new PqaiError("E_FINGERPRINT_MISMATCH", `new answers to ${changed.join(", ")}`);
    const warned = [...changed, ...(await readProbes(probes, this.clock.current() - windows.probe))];
    const evidence = { fingerprint_hash: hashOf(fresh), attestation_hash: hashOf(this.observer.attestation) };
    const before = head.drift;
    if (warned.length === 0) {
      await this.journal.record([
        "alignment_validated",
        { ...evidence, after_warning: head.evidence && true },
      ]);
    } else {
      await this.journal.record(["drift_warning", { ...evidence, probes: warned }]);
      const summary = `warning ${head.warnings} of ${warningLimit} in a row, from ${warned.join(", ")}`;
      if (head.warnings >= warningLimit) throw new PqaiError("E_DRIFT_CRITICAL", summary);
      this.signals.alert("PQAI_DRIFT_WARNING", `${summary}; high-risk actions are refused`);
    }
    this.fingerprint = fresh;
    if (head.drift !== before) this.signals.changed();
  }

  private async tidy(): Promise<void> {
    const { state } = this.journal;
    state.forgetExpired();
    for (const { delegation_id, tick_expiry } of state.delegations.values()) {
      if (tick_expiry < this.journal.tick)
        await this.journal.record(["delegation_expired", { delegation_id }]);
    }
  }
}
