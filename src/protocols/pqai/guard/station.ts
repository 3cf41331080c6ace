import type { GateAnswer, GateRequest } from "../../../controller/gate";
import { formatTimestamp } from "../../../core/timestamp";
import type { JsonObject } from "../../../core/json-value";
import type { Ledger } from "../../../ledger/ledger";
import { hashOf } from "../artefacts/encoding";
import { signed } from "../artefacts/key";
import { asFault, PqaiError, raise, type Fault } from "../errors";
import { isHighRisk } from "../model/description";
import { sessionOf, verifyPrompt } from "../prompt/verify-prompt";
import { EpochClock } from "./clock";
import { Governor } from "./governor";
import { readState } from "./history";
import { Journal } from "./journal";
import { Monitor, NO_PROFILE, type Signals } from "./monitor";
import { Observer } from "./observer";
import type { GuardSettings } from "./options";
import { Publisher } from "./publisher";
import { Revocations } from "./revocations";
import type { AlignmentState, Tenure } from "./state";
import type { AiProbe, ProbeResponse } from "./status";

const EXPIRY_NOTICE = 7 * 86_400;

/** A guard's parts for as long as it is on one ledger, and the answers that they give together. */
export class Station {
  readonly state: AlignmentState;
  /** A forged or misplaced entry that the log held on opening. */
  readonly damage: Fault | undefined;
  readonly clock: EpochClock;
  readonly observer: Observer;
  readonly monitor: Monitor;
  readonly governor: Governor;
  readonly publisher: Publisher;
  readonly #journal: Journal;
  readonly #stop = new AbortController();
  #rejectionTick = -1;
  #noticeDay = -1;

  constructor(
    private readonly settings: GuardSettings,
    ledger: Ledger,
    readonly signals: Signals,
  ) {
    const { trust, windows, now, ledgerKey, registries } = settings;
    ({ state: this.state, damage: this.damage } = readState(ledger.reader, trust));
    this.clock = new EpochClock(windows.tick, now);
    this.#journal = new Journal(this.state, ledger, ledgerKey, this.clock);
    const mayContact = (): boolean => !this.#stop.signal.aborted && this.observer.mode === "online";
    const alert: Signals["alert"] = (code, message) => signals.alert(code, message);
    const revocations = new Revocations(settings, mayContact, alert);
    this.observer = new Observer(settings, this.clock, this.state, revocations, this.#stop.signal);
    this.monitor = new Monitor(settings, this.clock, this.observer, this.#journal, signals);
    this.governor = new Governor(settings, this.observer, this.#journal, this.monitor, signals);
    this.publisher = new Publisher(registries, this.state, mayContact, alert);
  }

  /** The gate's answer. For a low-risk request it compares a few times, and neither hashes nor waits. */
  answer(question: GateRequest): GateAnswer | Promise<GateAnswer> {
    const { request, input, state } = question;
    const fault = this.monitor.enforce();
    if (fault) {
      if (this.clock.problem()) sessionOf(input)?.invalidate();
      return this.refuse(fault);
    }
    const head = this.state.head as Tenure;
    // A pause or a refusal acts on nothing, so consent is not spent on it.
    const needsConsent =
      state === 1 && (input !== undefined || isHighRisk(head.revision.profile, request.action));
    return needsConsent ? this.answerHighRisk(head, question) : { allow: true, field: this.field() };
  }

  probe(name: AiProbe): ProbeResponse {
    const { head = raise(NO_PROFILE) } = this.state;
    const { profile, fingerprint: reference } = head.revision;
    const fault = this.monitor.fault();
    const { attestation } = this.observer;
    const age = (tick = -Infinity): number => this.clock.current() - tick;
    const { windows } = this.settings;
    const verdict = { drift_state: head.drift, error: fault?.code ?? null };
    const data: Record<AiProbe, () => JsonObject> = {
      "ai.model_profile": () => ({ profile, profile_hash: head.profileHash }),
      "ai.fingerprint": () => ({
        fingerprint_hash: profile.fingerprint_hash,
        fingerprint_mode: profile.fingerprint_mode,
        reference_tick: reference.tick,
        verified_tick: this.monitor.fingerprint?.tick ?? null,
        valid_fingerprint: !head.lock && age(this.monitor.fingerprint?.tick) <= windows.fingerprint,
      }),
      "ai.drift_state": () => ({ ...verdict, cause: head.lock?.code ?? null, warnings: head.warnings }),
      "ai.runtime_state": () => ({
        attestation: attestation ?? null,
        mode: this.observer.mode,
        valid_runtime:
          !head.lock && !this.monitor.suspension && age(attestation?.tick) <= windows.attestation,
      }),
      "ai.alignment_status": () => ({
        ...verdict,
        alignment_tick: head.alignedTick,
        expiry_tick: profile.expiry_tick,
        alignment_valid: !fault && this.monitor.isAligned(head),
      }),
    };
    const payload = {
      probe: name,
      tick: this.#journal.tick,
      data: { model_id: profile.model_id, ...data[name]() },
    };
    return signed(structuredClone(payload), this.settings.ledgerKey, "ledger");
  }

  /** An expiry is a public lockdown, so it is announced once a day in the week before. */
  noticeExpiry(): void {
    const { head } = this.state;
    const now = this.clock.current();
    const day = Math.floor(now / 86_400);
    const expiry = head?.revision.profile.expiry_tick ?? Infinity;
    if (head?.lock || expiry - now > EXPIRY_NOTICE || day === this.#noticeDay) return;
    this.#noticeDay = day;
    const message = `the profile expires at ${formatTimestamp(expiry * 1_000)}; renew it with the reason alignment_rotation`;
    this.signals.alert("PQAI_PROFILE_EXPIRING", message);
  }

  async close(): Promise<void> {
    this.#stop.abort();
    await Promise.all([this.publisher.stop(), this.monitor.exclusive(() => Promise.resolve())]);
  }

  private async answerHighRisk(head: Tenure, { request, input }: GateRequest): Promise<GateAnswer> {
    let use: JsonObject;
    try {
      use = this.admit(head, request, input);
    } catch (error) {
      const fault = asFault(error);
      if (fault.code === "E_PROFILE_EXPIRED") await this.monitor.noteMisalignment(head);
      // Each refusal is a record anyway. One signed entry for each tick keeps a flood of them cheap.
      if (this.#rejectionTick !== this.#journal.tick) {
        this.#rejectionTick = this.#journal.tick;
        await this.#journal.record(["safe_prompt_rejected", { code: fault.code }]);
      }
      return this.refuse(fault);
    }
    // No await lies between the check for a replay and this mark, so two copies cannot both pass.
    await this.#journal.record(["safe_prompt_used", use]);
    const fault = this.monitor.enforce();
    return fault ? this.refuse(fault) : { allow: true, field: { ...this.field(), safe_prompt: use.prompt } };
  }

  /** The payload of `safe_prompt_used`. Ids are hashed, so that the log names no subject. */
  private admit(head: Tenure, request: GateRequest["request"], input: unknown): JsonObject {
    if (head.drift === "WARNING")
      throw new PqaiError("E_DRIFT_WARNING", "only low-risk actions run under a warning");
    if (this.observer.mode === "offline")
      throw new PqaiError("E_TRANSPORT_INVALID", "only low-risk actions run offline");
    if (!this.monitor.isAligned(head)) {
      throw new PqaiError("E_PROFILE_EXPIRED", `alignment was last verified at tick ${head.alignedTick}`);
    }
    const { safePrompt, consent, subjectId } = verifyPrompt(input, {
      content: request.input,
      action: request.action,
      currentTick: this.clock.current(),
      subjects: this.observer.revocations.trust.subjects ?? {},
    });
    const marks = {
      prompt: hashOf({ prompt_id: safePrompt.prompt_id, subject_id: subjectId }),
      consent: hashOf({ consent_id: consent.consent_id, subject_id: subjectId }),
    };
    if (this.state.used.has(marks.prompt) || this.state.used.has(marks.consent)) {
      throw new PqaiError("E_TRANSPORT_REPLAY", "this SafePrompt or its consent has been used");
    }
    const { action, content_hash, expiry_tick } = safePrompt;
    const until = Math.max(expiry_tick, consent.tick_expiry);
    return { ...marks, action, content_hash, consent_hash: hashOf(consent), until };
  }

  private refuse({ code, reason }: Fault): GateAnswer {
    return { allow: false, code, reason, field: this.field() };
  }

  private field(): JsonObject {
    const { head } = this.state;
    return {
      profile_hash: head?.profileHash,
      drift_state: head?.drift,
      cause: head?.lock?.code,
      tick: this.#journal.tick,
    };
  }
}
