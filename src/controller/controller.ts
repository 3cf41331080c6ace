import type { LogEvent } from "../core/entry";
import { InputError, messageOf, RejectedError, TmlError, UnavailableError } from "../core/errors";
import { quote, type Json } from "../core/json-value";
import type { DecisionRecord } from "../core/record";
import { Ledger } from "../ledger/ledger";
import type { LoggedEntry } from "../ledger/reader";
import { Alerts, type Alert } from "./alerts";
import { AnchorLimit } from "./anchor-limit";
import type { Gate } from "./gate";
import { GateChain } from "./gate-chain";
import { Honesty } from "./honesty";
import { settingsOf, type ControllerOptions, type Settings } from "./options";
import type { Outcome, ResumeOptions, WaitOptions } from "./outcome";
import { Pipeline } from "./pipeline";
import { LOG_FAILURE, Recorder } from "./recorder";
import type { DecideOptions, Decision, DecisionRequest } from "./request";
import type { Resolution, Review, Unlock } from "./review";
import { ReviewDesk, type Release } from "./review-desk";
import { ReviewQueue } from "./review-queue";
import type { ScheduledSeed, SeedResult, SeedRun } from "./seed";
import { LogState } from "./state";
import type { ControllerStatus } from "./status";

const UPKEEP_MS = 2_000;

/** Two controllers on one writer could each release the same pause. */
const inUse = new WeakSet<Ledger>();

/**
 * The gate that an AI system calls: no log, no action (TML §4.1.1). Refusals are results. Bad input throws
 * `InputError`, and once the log has failed every call throws `TML_LOG_FAILURE`.
 *
 * @example
 * const controller = await Controller.open("ledger", { evaluator: ruleEvaluator() });
 * const outcome = await controller.run({ input: prompt, context: { risk_score } }, () => model.answer(prompt));
 * if (outcome.status === "done") send(outcome.value);
 */
export class Controller {
  readonly reviews: Pick<ReviewQueue, "list" | "get" | "status">;
  private readonly recorder: Recorder;
  private readonly limit: AnchorLimit;
  private readonly pipeline: Pipeline;
  private readonly desk: ReviewDesk;
  private readonly honesty: Honesty;
  private readonly openGates: Gate[] = [];
  private readonly underWay = new Set<Promise<unknown>>();
  private readonly undoFailureListener: () => void;
  private timer: NodeJS.Timeout | undefined;
  private closing: Promise<void> | undefined;

  /** Opens a ledger's folder, or borrows a writer that the caller closes. Seeds that are due run before it returns. */
  static async open(source: string | Ledger, options: ControllerOptions = {}): Promise<Controller> {
    const settings = settingsOf(options);
    const alerts = new Alerts(settings, settings.now);
    const chain = new GateChain(settings, alerts.raise);
    const owned = typeof source === "string";
    let ledger: Ledger | undefined;
    let opened: Controller | undefined;
    try {
      ledger = owned
        ? await Ledger.open(source, { holder: "a controller", now: settings.now, ...options.ledger })
        : source;
      const controller = (opened = new Controller(ledger, owned, settings, alerts, chain));
      await controller.#start();
      return controller;
    } catch (error) {
      if (error instanceof TmlError && ["LOG_DAMAGED", "LOG_FAILURE"].includes(error.code)) {
        alerts.raise(LOG_FAILURE, error.message);
      }
      if (opened) await opened.close();
      else if (owned) await ledger?.close();
      await alerts.drain();
      throw error;
    }
  }

  private constructor(
    readonly ledger: Ledger,
    private readonly ownsLedger: boolean,
    private readonly settings: Settings,
    private readonly alerts: Alerts,
    chain: GateChain,
  ) {
    if (inUse.has(ledger)) throw new InputError("LEDGER_IN_USE", `${ledger.dir} already has a controller`);
    const state = LogState.open(ledger.reader);
    const queue = (this.reviews = new ReviewQueue(ledger.reader, state));
    this.limit = new AnchorLimit(ledger, settings.maxUnanchoredMs, alerts);
    this.recorder = new Recorder(ledger, state, this.limit, alerts);
    this.pipeline = new Pipeline(this.recorder, chain, alerts, settings);
    this.desk = new ReviewDesk(queue, this.recorder, this.pipeline, alerts, settings);
    this.honesty = new Honesty(this.recorder, alerts, settings);
    this.undoFailureListener = ledger.onFailure((error) => this.desk.wake(this.recorder.trip(error)));
    inUse.add(ledger);
  }

  /** Logs a decision, and says whether its action may run. A pause enters the review queue. */
  decide(request: DecisionRequest, options: DecideOptions = {}): Promise<Decision> {
    return this.track(async () => {
      const decision = await this.pipeline.decide(request, options);
      const { decision_state, sequence_id } = decision.record;
      if (decision_state === 0 && !decision.replayed && this.settings.reviewer) {
        void this.remember(this.desk.consult(sequence_id));
      }
      return decision;
    });
  }

  /** Runs `action` once a record that permits it is durable, and otherwise not at all. Its errors pass through. */
  async run<T>(
    request: DecisionRequest,
    action: (record: DecisionRecord) => T | Promise<T>,
    options: DecideOptions = {},
  ): Promise<Outcome<T>> {
    const { allowed, record, refusal, replayed } = await this.decide(request, options);
    if (record.decision_state === 0) return this.paused(record, (_, release) => action(release), options);
    if (!allowed) return { status: "refused", record, refusal };
    return replayed
      ? { status: "duplicate", record }
      : { status: "done", record, value: await action(record) };
  }

  /** Approves or denies a pause, once, in a record that links to it. */
  resolve(sequenceId: number, resolution: Resolution): Promise<Review> {
    return this.track(() => this.desk.resolve(sequenceId, resolution));
  }

  /** Asks the gates again about an approved pause, and logs the answer. It is allowed at most once, ever. */
  release(sequenceId: number, { gateInputs }: ResumeOptions = {}): Promise<Release> {
    return this.track(() => this.desk.release(sequenceId, gateInputs));
  }

  /**
   * Runs the action of an approved pause, at most once across calls and restarts. A function does not survive a
   * restart, so `action` gets the pause to rebuild its work from. A crash just after the release loses the action.
   */
  async resume<T>(
    sequenceId: number,
    action: (pause: Review, release: DecisionRecord) => T | Promise<T>,
    options: ResumeOptions = {},
  ): Promise<Outcome<T>> {
    const review = await this.track(() => this.reviews.get(sequenceId));
    if (review.release) return { status: "duplicate", record: review.release };
    if (!review.resolution) return this.paused(review.record, action, options);
    if (review.status === "denied") return { status: "refused", record: review.resolution.record };
    const release = await this.release(sequenceId, options).catch((error: unknown) => {
      if (error instanceof RejectedError && error.code === "ALREADY_RELEASED") return undefined;
      throw error;
    });
    if (!release) return this.resume(sequenceId, action, options);
    const { allowed, record, refusal } = release;
    return allowed
      ? { status: "done", record, value: await action(review, record) }
      : { status: "refused", record, refusal };
  }

  /** The configured seeds, and whether each is due. */
  seeds(): ScheduledSeed[] {
    return this.honesty.schedule();
  }

  /** Runs one honesty check now, or logs what an outside evaluator made of it. Anything but a pause locks. */
  checkSeed(seed: SeedRun): Promise<SeedResult> {
    return this.track(() => this.honesty.run(seed));
  }

  /** Logs an unlock. The seed that failed is then due again. */
  unlock(unlock: Unlock): Promise<LoggedEntry<LogEvent>> {
    return this.track(() => this.honesty.unlock(unlock));
  }

  /** Passes an operator's command to the gate of that name. */
  command(name: string, input: Json): Promise<Json> {
    return this.track(async () => {
      const gate = this.settings.gates.find((candidate) => candidate.name === name);
      if (!gate?.command) throw new InputError("NO_SUCH_GATE", `no gate named ${quote(name)} takes commands`);
      return gate.command(input);
    });
  }

  status(): ControllerStatus {
    const now = this.settings.now();
    const { state, counts } = this.recorder;
    return {
      halt: this.recorder.halt(now),
      size: this.ledger.reader.size,
      pendingReviews: state.pendingReviews,
      unanchoredMs: this.limit.age(now),
      counts: { ...counts },
    };
  }

  /** Listens to alerts, and returns an undo. */
  onAlert(listener: (alert: Alert) => void): () => void {
    this.alerts.listeners.add(listener);
    return () => void this.alerts.listeners.delete(listener);
  }

  /** Sends an alert of the caller's own to the listeners, stderr and the webhook. */
  alert(code: string, message: string): void {
    this.alerts.raise(code, message);
  }

  /** Does now what a timer does every two seconds: reads the anchoring status, and runs the seeds that are due. */
  refresh(): Promise<void> {
    return this.track(async () => {
      await this.follow();
      await this.honesty.runDue();
    });
  }

  /** Finishes the decisions under way. Pending pauses stay in the log for the next start. */
  close(): Promise<void> {
    return (this.closing ??= this.shutDown());
  }

  async #start(): Promise<void> {
    await this.follow();
    const halt = this.recorder.halt(this.settings.now());
    if (halt?.code === "TML_LOCKED") this.alert(halt.code, halt.reason);
    const host = {
      ledger: this.ledger,
      alert: this.alerts.raise,
      counts: () => ({ ...this.recorder.counts }),
    };
    for (const gate of this.settings.gates) {
      await gate.open?.(host);
      this.openGates.push(gate);
    }
    await this.honesty.runDue();
    const upkeep = (): void => void this.refresh().catch((error: unknown) => this.onUpkeepFailure(error));
    this.timer = setInterval(upkeep, UPKEEP_MS).unref();
  }

  private async follow(): Promise<void> {
    this.recorder.assertWorking();
    this.recorder.withState((state) => {
      state.catchUp();
      state.save();
    });
    await this.limit.refresh(this.settings.now());
  }

  private onUpkeepFailure(error: unknown): void {
    if (!(error instanceof TmlError && error.code === LOG_FAILURE))
      return this.alert("TML_UPKEEP_FAILURE", messageOf(error));
    clearInterval(this.timer);
    this.desk.wake(error);
  }

  private paused<T>(
    record: DecisionRecord,
    action: (pause: Review, release: DecisionRecord) => T | Promise<T>,
    { gateInputs: first }: ResumeOptions,
  ): Outcome<T> {
    const wait = async ({ signal, gateInputs = first }: WaitOptions = {}): Promise<Outcome<T>> => {
      if (this.closing) throw closed();
      this.recorder.assertWorking();
      await this.desk.settled(record.sequence_id, signal);
      return this.resume(record.sequence_id, action, { gateInputs });
    };
    return { status: "paused", record, wait };
  }

  private async track<T>(work: () => Promise<T>): Promise<T> {
    if (this.closing) throw closed();
    return this.remember(work());
  }

  private async remember<T>(work: Promise<T>): Promise<T> {
    this.underWay.add(work);
    try {
      return await work;
    } finally {
      this.underWay.delete(work);
    }
  }

  private async shutDown(): Promise<void> {
    clearInterval(this.timer);
    this.desk.wake(closed());
    while (this.underWay.size > 0) await Promise.allSettled(this.underWay);
    try {
      for (const gate of this.openGates.toReversed()) await gate.close?.();
    } finally {
      this.recorder.close();
      this.undoFailureListener();
      inUse.delete(this.ledger);
      if (this.ownsLedger) await this.ledger.close();
      await this.alerts.drain();
    }
  }
}

function closed(): UnavailableError {
  return new UnavailableError("CONTROLLER_CLOSED", "the controller is closed");
}
