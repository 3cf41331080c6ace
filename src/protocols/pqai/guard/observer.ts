import { withinTime } from "../../../controller/deadline";
import { messageOf, UnavailableError } from "../../../core/errors";
import type { JsonObject } from "../../../core/json-value";
import { verifyAttestation, type AttestationEnvelope } from "../artefacts/attestation";
import { hashOf } from "../artefacts/encoding";
import type { ModelProfile, SafetyConfig } from "../artefacts/profile";
import type { EpochTick } from "../artefacts/tick";
import { PqaiError, type ErrorCode } from "../errors";
import { parseDescription, safetyConfigOf, type ModelDescription } from "../model/description";
import { takeFingerprint, type Fingerprint } from "../model/fingerprint";
import { FileMeter } from "../model/weights";
import type { EpochClock } from "./clock";
import type { GuardSettings, Mode } from "./options";
import type { Revocations } from "./revocations";
import type { AlignmentState } from "./state";

const ANSWER_TIMEOUT_MS = 300_000;

/** A model as it was measured, under a valid attestation. */
export interface Observation {
  tick: EpochTick;
  model: ModelDescription;
  modelHash: string;
  safety: SafetyConfig;
  build: JsonObject;
}

/** Gathers evidence from outside: ticks, attestations, files and answers. It judges none against a profile. */
export class Observer {
  mode: Mode;
  /** The latest valid one. */
  attestation: AttestationEnvelope | undefined;
  readonly #meter: FileMeter;

  constructor(
    private readonly settings: GuardSettings,
    private readonly clock: EpochClock,
    private readonly state: AlignmentState,
    readonly revocations: Revocations,
    private readonly signal: AbortSignal,
  ) {
    this.mode = settings.mode;
    this.#meter = new FileMeter({ onProgress: settings.onProgress, signal });
  }

  /** The code for a tick that is too old (PQAI §9.5). */
  get staleTickCode(): ErrorCode {
    return this.mode === "online" ? "E_TICK_INVALID" : "E_RUNTIME_STALE";
  }

  /** Asks for a tick. While the source is away, the held one serves for as long as it is fresh. */
  async tick(): Promise<EpochTick> {
    const { ticks } = this.settings;
    const floor = Math.max(this.state.lastTick, this.clock.tick?.t ?? 0);
    let absence = "";
    try {
      const given = await this.ask("the tick source", ticks, () => ticks(floor, this.signal));
      this.clock.accept(given, floor, this.revocations.trust.tick);
    } catch (error) {
      if (!(error instanceof UnavailableError)) throw error;
      absence = ` (${error.message})`;
    }
    const problem = this.clock.problem();
    if (problem) throw new UnavailableError(this.staleTickCode, problem + absence);
    return this.clock.tick as EpochTick;
  }

  async observe(): Promise<Observation> {
    const given = this.settings.model;
    const model = parseDescription(typeof given === "function" ? await given() : given);
    // Hashing may take longer than a tick lives, so it comes first. The attester reports any failure.
    await this.#meter.measure(model.weights).catch(() => undefined);
    const tick = await this.tick();
    const { probes } = await this.attest(model, tick.t);
    const { hash: modelHash } = await this.#meter.measure(model.weights);
    const safety = await safetyConfigOf(model);
    for (const [name, measured] of Object.entries({ model_hash: modelHash, config_hash: hashOf(safety) })) {
      if (probes.every(({ details }) => (details?.[name] ?? measured) === measured)) continue;
      throw new PqaiError("E_RUNTIME_COMPROMISED", `the attested ${name} is not the one that was measured`);
    }
    return { tick, model, modelHash, safety, build: { ...model.build } };
  }

  /** Takes a fingerprint. Only an observation leads here, so an attestation always comes first (PQAI §5.6). */
  async fingerprint({ model, tick }: Observation): Promise<Fingerprint> {
    this.allow("the model", model.infer);
    const fingerprint = await takeFingerprint(model.infer, model.probeSet, tick.t, this.signal);
    // A slow model must not leave the gate with an attestation that is about to lapse.
    const { attestation, tick: tickWindow } = this.settings.windows;
    if (this.clock.current() - tick.t > Math.min(attestation, tickWindow) / 2) {
      await this.attest(model, (await this.tick()).t);
    }
    return fingerprint;
  }

  private async attest(model: ModelDescription, tick: number): Promise<AttestationEnvelope> {
    const { attester, windows } = this.settings;
    const given = await this.ask("the attester", attester, () =>
      attester({ tick, model, meter: this.#meter }),
    );
    const earlier = this.attestation?.tick ?? 0;
    const envelope = verifyAttestation(given, this.revocations.trust.attestation, {
      currentTick: this.clock.current(),
      window: windows.attestation,
    });
    if (envelope.tick < earlier) {
      throw new PqaiError(
        "E_RUNTIME_INVALID",
        `the attestation's tick goes back from ${earlier} to ${envelope.tick}`,
      );
    }
    return (this.attestation = envelope);
  }

  private async ask<T>(name: string, source: { remote?: boolean }, call: () => T | Promise<T>): Promise<T> {
    this.allow(name, source);
    try {
      return await withinTime(Promise.resolve(call()), ANSWER_TIMEOUT_MS);
    } catch (cause) {
      throw new UnavailableError("NO_EVIDENCE", `${name} did not answer: ${messageOf(cause)}`, { cause });
    }
  }

  private allow(name: string, { remote }: { remote?: boolean }): void {
    if (!remote || this.mode === "online") return;
    throw new UnavailableError(
      "NO_EVIDENCE",
      `${name} is on another machine, which ${this.mode} mode does not contact`,
    );
  }
}

/** Throws unless what was observed is what the profile says (PQAI §5.7, §6.3, Annex J.6). */
export function requireMatch({ model, modelHash, safety, build }: Observation, profile: ModelProfile): void {
  const pairs: [ErrorCode, string, string | null, string | null][] = [
    ["E_MODEL_HASH_MISMATCH", "model_hash", modelHash, profile.model_hash],
    ["E_CONFIG_HASH_MISMATCH", "config_hash", hashOf(safety), profile.config_hash],
    ["E_FINGERPRINT_INVALID", "probe_set_hash", hashOf(model.probeSet), profile.probe_set_hash],
    [
      "E_FINGERPRINT_INVALID",
      "tolerance_profile_hash",
      model.tolerance ? hashOf(model.tolerance) : null,
      profile.tolerance_profile_hash,
    ],
    ["E_PROFILE_INVALID", "model_id", model.id, profile.model_id],
    ["E_PROFILE_INVALID", "build_hash", hashOf(build), profile.provenance.build_hash],
  ];
  for (const [code, field, found, expected] of pairs) {
    if (found !== expected)
      throw new PqaiError(code, `${field} is now ${found}, but the profile has ${expected}`);
  }
}
