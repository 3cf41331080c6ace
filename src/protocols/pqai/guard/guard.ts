import { z } from "zod";
import type { Gate, GateAnswer, GateHost, GateRequest } from "../../../controller/gate";
import { InputError, messageOf, UnavailableError } from "../../../core/errors";
import type { Json } from "../../../core/json-value";
import { conform } from "../../../core/schema";
import type { Ledger } from "../../../ledger/ledger";
import { deriveSecret, type SecretClass } from "../artefacts/secret";
import { PqaiError, raise } from "../errors";
import type { AlignmentDelegation, Permission } from "../governance/delegation";
import type { DeploymentKey } from "../governance/deployment";
import { verifyProvenance } from "../governance/transfer";
import type { Fingerprint } from "../model/fingerprint";
import { rotationSchema, type GrantOptions, type RotateOptions } from "./governor";
import { guardSettings, modeSchema, type GuardOptions, type GuardSettings, type Mode } from "./options";
import type { Publication } from "./registry";
import { Station } from "./station";
import { aiProbeSchema, statusOf, type AiProbe, type ModelStatus, type ProbeResponse } from "./status";

const commandSchema = z.discriminatedUnion("name", [
  z.strictObject({ name: z.enum(["status", "inspect", "fingerprint", "publish"]) }),
  z.strictObject({ name: z.literal("probe"), probe: aiProbeSchema }),
  z.strictObject({ name: z.literal("rotate"), ...rotationSchema.shape }),
]);

/** What `command` takes. */
export type GuardCommand = z.input<typeof commandSchema>;

/**
 * PQAI as a gate of the controller. It inspects the model on a timer, refuses every request once the model
 * has drifted, and goes on refusing, across restarts, until `rotate`.
 *
 * @example
 * const guard = await loadGuard("ledger");
 * const controller = await Controller.open("ledger", { gates: [guard] });
 * await guard.rotate(); // registers the first profile
 */
export class ModelGuard implements Gate {
  readonly name = "pqai";
  readonly #settings: GuardSettings;
  readonly #lockListeners = new Set<() => void>();
  #station: Station | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(options: GuardOptions) {
    this.#settings = guardSettings(options);
  }

  /** For the controller. It throws `UnavailableError` if a profiled model cannot be inspected at all. */
  async open(host: Pick<GateHost, "ledger" | "alert">): Promise<void> {
    const alert = (code: string, message: string): void => host.alert(code, message);
    const station = await this.connect(host.ledger, alert, true);
    try {
      await station.monitor.inspect(true);
    } catch (error) {
      await this.close();
      throw error;
    }
    station.noticeExpiry();
    station.publisher.start();
    const inspect = (): void => {
      if (station.monitor.working) return;
      station.noticeExpiry();
      station.monitor.inspect(false).catch((error: unknown) => {
        if (this.#station === station) alert("PQAI_INSPECTION_FAILED", messageOf(error));
      });
    };
    this.#timer = setInterval(inspect, this.#settings.inspectEveryMs).unref();
  }

  /**
   * Works on a ledger with no controller. Nothing is inspected or published until asked, so a planned
   * upgrade can be rotated in without first being taken for drift.
   */
  async attach(ledger: Ledger): Promise<void> {
    await this.connect(ledger, () => undefined, false);
  }

  check(request: GateRequest): GateAnswer | Promise<GateAnswer> {
    return this.station.answer(request);
  }

  /** For the controller, which must not replay an old permit while the model may not run. */
  lockdown(): string | undefined {
    return this.station.monitor.enforce()?.code;
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    const station = this.#station;
    this.#station = undefined;
    await station?.close();
  }

  status(): ModelStatus {
    const status = statusOf(this.station.state);
    const fault = status.fault ?? this.station.monitor.fault();
    return { ...status, fault: fault && { ...fault } };
  }

  /** Attests, hashes and fingerprints now, and locks the model down if it has drifted. */
  async inspect(): Promise<ModelStatus> {
    await this.station.monitor.inspect(true);
    return this.status();
  }

  /** The model's present answers, under a fresh attestation. They are not compared or logged. */
  fingerprint(): Promise<Fingerprint> {
    const { monitor, observer } = this.station;
    return monitor.exclusive(() =>
      monitor.guarded(async () => observer.fingerprint(await observer.observe())),
    );
  }

  /** Makes the model as it is now the approved one. It registers the first profile too, and lifts a lockdown. */
  async rotate(options: RotateOptions = {}): Promise<ModelStatus> {
    await this.station.governor.rotate(options);
    return this.status();
  }

  /** Lets another key rotate, within `permissions` and until its expiry (PQAI Annex K). */
  delegate(options: GrantOptions & { permissions: readonly Permission[] }): Promise<AlignmentDelegation> {
    return this.station.governor.delegate(options);
  }

  /** Lets a key sign deployments, and nothing else (PQAI Annex L). */
  certifyDeploymentKey(options: GrantOptions): Promise<DeploymentKey> {
    return this.station.governor.certify(options);
  }

  /** Verifies an export against this guard's trust and model, and continues its chain in this ledger. */
  async importProvenance(text: string): Promise<ModelStatus> {
    await this.station.governor.adopt(verifyProvenance(text, this.#settings.trust));
    return this.inspect();
  }

  /** Brings every registry up to date now, and gives the writes mined since the last call. */
  async publish(): Promise<Publication[]> {
    const { observer, publisher } = this.station;
    if (observer.mode === "online" || this.#settings.registries.length === 0) return publisher.publish();
    throw new UnavailableError("NOT_ONLINE", `no registry is contacted in ${observer.mode} mode`);
  }

  /** Answers one of the five `ai.*` probes, with a signature. */
  probe(name: AiProbe): ProbeResponse {
    return this.station.probe(conform(aiProbeSchema, name, "the probe"));
  }

  /** The active profile's secret for one purpose. It changes with every rotation (PQAI Annex M). */
  secret(classId: string): SecretClass {
    const { salt } = this.#settings;
    if (!salt) throw new InputError("BAD_OPTION", "model secrets need the option salt");
    return deriveSecret(this.status().profile, salt, classId);
  }

  /** Leaving offline or stealth mode refuses all requests until a full inspection has passed (PQAI §9.4). */
  async setMode(mode: Mode): Promise<void> {
    const { observer, monitor, publisher } = this.station;
    const before = observer.mode;
    observer.mode = conform(modeSchema, mode, "the mode", "BAD_OPTION");
    if (before === "online" || before === mode) return;
    const suspension = {
      code: "E_RUNTIME_STALE",
      reason: `not attested since ${before} mode ended`,
    } as const;
    monitor.suspension = suspension;
    publisher.start();
    // An inspection that began in the old mode must not be the one that ends the suspension.
    void monitor.exclusive(() => Promise.resolve((monitor.suspension = suspension)));
    await monitor.inspect(true);
  }

  /** The latest verified tick, if the model may run. Otherwise it throws `E_RUNTIME_INVALID` (PQAI §7.10.6). */
  requireRuntime(): number {
    const { monitor, clock } = this.station;
    const fault = monitor.enforce();
    if (fault) throw new PqaiError("E_RUNTIME_INVALID", `${fault.code}: ${fault.reason}`);
    return clock.tick?.t ?? raise({ code: "E_TICK_INVALID", reason: "no tick has been verified" });
  }

  /** Calls `listener` at each lockdown. Returns an undo. */
  onLockdown(listener: () => void): () => void {
    this.#lockListeners.add(listener);
    return () => void this.#lockListeners.delete(listener);
  }

  /** The methods above by name, for the sidecar's overseers. */
  async command(input: unknown): Promise<Json> {
    const command = conform(commandSchema, input, "the command");
    switch (command.name) {
      case "status":
        return this.status();
      case "inspect":
        return this.inspect();
      case "fingerprint":
        return this.fingerprint();
      case "publish":
        return (await this.publish()).map((publication) => ({ ...publication }));
      case "probe":
        return this.probe(command.probe);
      case "rotate":
        return this.rotate(command);
    }
  }

  private get station(): Station {
    if (this.#station) return this.#station;
    throw new InputError("GUARD_CLOSED", "the guard is on no ledger; give it to a controller, or attach it");
  }

  private async connect(ledger: Ledger, alert: GateHost["alert"], publishes: boolean): Promise<Station> {
    if (this.#station) throw new InputError("GUARD_OPEN", "the guard is on a ledger already");
    const changed = (): void => {
      if (publishes) station.publisher.start();
      if (station.state.head?.lock) for (const listener of this.#lockListeners) queueMicrotask(listener);
    };
    const station = new Station(this.#settings, ledger, { alert, changed });
    if (station.damage) await station.monitor.lockDown(station.damage);
    return (this.#station = station);
  }
}
