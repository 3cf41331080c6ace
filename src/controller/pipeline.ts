import { canonicalJson } from "../core/canonical";
import { RejectedError } from "../core/errors";
import type { JsonObject } from "../core/json-value";
import type { DecisionRecord, DecisionState } from "../core/record";
import { isComplete } from "../ledger/draft";
import type { LoggedRecord } from "../ledger/reader";
import type { Alerts } from "./alerts";
import { checkRequest, draftOf, type Ruling } from "./draft";
import { evaluate } from "./evaluator";
import type { GateChain, Passage } from "./gate-chain";
import { idempotencyMark, KEY_EVENT, refusalOf, RESERVED_FIELDS, type IdempotencyMark } from "./marks";
import type { Settings } from "./options";
import type { Recorder } from "./recorder";
import type { DecideOptions, Decision, DecisionRequest, GateInputs, Refusal } from "./request";
import { Turns } from "./turns";

/** What a decision is made with, besides its request. */
interface Occasion {
  gateInputs?: GateInputs;
  idempotency?: IdempotencyMark;
  /** At release, the pause that was approved. */
  pause?: DecisionRecord;
}

const FAULT = /^(GATE|EVALUATOR)_(FAILED|TIMEOUT)$/;
const COUNTED_AS = { 1: "permitted", 0: "paused", "-1": "refused" } as const;

/** The fast lane (TML §4.1.1): evaluate, ask the gates, make the record durable, and only then allow. */
export class Pipeline {
  private readonly reserved: string[];
  private readonly keys = new Turns<string>();
  private readonly completeRecords = new Turns<unknown>();

  constructor(
    private readonly recorder: Recorder,
    private readonly chain: GateChain,
    private readonly alerts: Alerts,
    private readonly settings: Settings,
  ) {
    this.reserved = [...RESERVED_FIELDS, ...settings.gates.map(({ name }) => name)];
  }

  decide(given: DecisionRequest, { gateInputs, idempotencyKey }: DecideOptions): Promise<Decision> {
    this.recorder.assertWorking();
    const request = checkRequest(given, this.reserved, this.settings.evaluator !== undefined);
    if (idempotencyKey === undefined) return this.decideOnce(request, { gateInputs });
    // The hash stands for the input, which may be large or raw bytes.
    const idempotency = idempotencyMark(idempotencyKey, { ...request, input: undefined });
    return this.keys.take(
      idempotency.key_hash,
      async () => this.replayByKey(idempotency) ?? this.decideOnce(request, { gateInputs, idempotency }),
    );
  }

  /** Decides anew, without the evaluator, whether an approved action may run now. */
  release(request: DecisionRequest, pause: DecisionRecord, gateInputs?: GateInputs): Promise<Decision> {
    return this.conclude(request, { state: 1 }, { pause, gateInputs });
  }

  private decideOnce(request: DecisionRequest, occasion: Occasion): Promise<Decision> {
    if (!isComplete(request)) return this.judge(request, occasion);
    return this.completeRecords.take(request.sequence_id, async () => {
      const found = this.recorder.ledger.reader.record(request.sequence_id as number);
      const same = found && canonicalJson(found.record) === canonicalJson(request);
      if (!same) return this.judge(request, occasion);
      await this.logKey(found, occasion);
      return this.replay(found.record.sequence_id);
    });
  }

  private async judge(request: DecisionRequest, occasion: Occasion): Promise<Decision> {
    const { evaluator, evaluatorTimeoutMs, now } = this.settings;
    const claimed = request.decision_state ?? 1;
    if (!evaluator || this.recorder.halt(now())) return this.conclude(request, { state: claimed }, occasion);
    const ruling = await evaluate(evaluator, request, evaluatorTimeoutMs);
    if (ruling.refusal) {
      this.alerts.raise(
        "TML_EVALUATOR_FAILURE",
        `the evaluator gave no valid answer (${ruling.refusal.code})`,
      );
    }
    return this.conclude(
      request,
      { ...ruling, state: Math.min(claimed, ruling.state) as DecisionState },
      occasion,
    );
  }

  private async conclude(request: DecisionRequest, verdict: Ruling, occasion: Occasion): Promise<Decision> {
    const { now } = this.settings;
    const { pause, gateInputs } = occasion;
    const question = { phase: pause ? "release" : "decide", request, state: verdict.state, pause } as const;
    const halted = this.recorder.halt(now());
    const passage: Passage = halted
      ? { fields: {}, asked: [] }
      : await this.chain.check(question, gateInputs);
    // A lock may have come while a gate was busy.
    const refusal = halted ?? this.recorder.halt(now()) ?? passage.refusal ?? verdict.refusal;
    const ruling: Ruling = refusal ? { ...verdict, state: -1, refusal } : verdict;
    const decision = await this.log(request, ruling, occasion, passage);
    await this.chain.announce("recorded", passage, decision);
    if (!decision.allowed || !passage.failure) return decision;
    const fields = { withholds: decision.record.sequence_id };
    return this.log(request, { state: -1, refusal: passage.failure }, occasion, { fields, asked: [] });
  }

  private async log(
    request: DecisionRequest,
    ruling: Ruling,
    occasion: Occasion,
    passage: Passage,
  ): Promise<Decision> {
    const { state, refusal } = ruling;
    const { idempotency, pause } = occasion;
    const { fields } = passage;
    let entry: JsonObject = request;
    if (pause) {
      entry = { ...draftOf(linkedTo(pause), ruling, false), ...fields, releases: pause.sequence_id };
    } else if (!isComplete(request) || state !== request.decision_state) {
      entry = Object.assign(draftOf(request, ruling, this.settings.captureInput), fields, { idempotency });
    }
    const logged = await this.recorder.append(entry, (staged) =>
      this.chain.announce("appended", passage, decisionOf(staged, refusal)),
    );
    if (entry === request) await this.logKey(logged, occasion);
    const { counts } = this.recorder;
    counts[COUNTED_AS[state]]++;
    if (refusal && FAULT.test(refusal.code)) counts.errors++;
    return decisionOf(logged, refusal);
  }

  private async logKey({ record }: LoggedRecord, { idempotency }: Occasion): Promise<void> {
    if (idempotency)
      await this.recorder.appendEvent(KEY_EVENT, { ...idempotency, sequence_id: record.sequence_id });
  }

  private replayByKey({ key_hash, request_hash }: IdempotencyMark): Decision | undefined {
    const known = this.recorder.withState((state) => state.keyed(key_hash));
    if (!known) return undefined;
    if (known.request_hash !== request_hash) {
      throw new RejectedError(
        "IDEMPOTENCY_CONFLICT",
        `this idempotency key was used for another request, record ${known.sequence_id}; use a new key`,
      );
    }
    return this.replay(known.sequence_id);
  }

  /** An old permit does not outlast a halt, or a gate's lockdown. */
  private replay(sequenceId: number): Decision {
    const final = this.recorder.withState((state) => state.withheldBy(sequenceId)) ?? sequenceId;
    const logged = this.recorder.ledger.reader.record(final) as LoggedRecord;
    const permitted = logged.record.decision_state === 1;
    const refusal = permitted
      ? (this.recorder.halt(this.settings.now()) ?? this.chain.lockdown())
      : refusalOf(logged.record);
    return { allowed: permitted && !refusal, ...logged, ...(refusal && { refusal }), replayed: true };
  }
}

function decisionOf({ record, index }: LoggedRecord, refusal: Refusal | undefined): Decision {
  const decision: Decision = { allowed: record.decision_state === 1, record, index, replayed: false };
  if (refusal) decision.refusal = refusal;
  return decision;
}

/** The fields that tie a later record to its pause, and put it under the same privacy key. */
export function linkedTo({ input_hash, model_id, session_id }: DecisionRecord): DecisionRequest {
  return { input_hash, model_id, session_id };
}
