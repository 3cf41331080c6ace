import { canonicalJson } from "../core/canonical";
import { InputError } from "../core/errors";
import { isObject, quote, type JsonObject } from "../core/json-value";
import { faultOf, isThenable, withinTime } from "./deadline";
import type { Gate, GateAnswer, GateHost, GateRequest } from "./gate";
import { RESERVED_FIELDS } from "./marks";
import type { Settings } from "./options";
import type { Decision, GateInputs, Refusal } from "./request";

/** The result of asking the gates. */
export interface Passage {
  fields: JsonObject;
  refusal?: Refusal;
  asked: [Gate, GateRequest][];
  /** The first gate to fail on hearing of the record. */
  failure?: Refusal;
}

const RECORD_FIELDS =
  "version timestamp sequence_id model_id session_id input input_hash decision_state context goukassian_signature kind body";
const CODE = /^[\w.:-]{1,64}$/;

/** The gates of one controller, in order. */
export class GateChain {
  constructor(
    private readonly settings: Settings,
    private readonly alert: GateHost["alert"],
  ) {
    const taken = new Set([...RECORD_FIELDS.split(" "), ...RESERVED_FIELDS]);
    for (const { name } of settings.gates) {
      if (typeof name !== "string" || !/^[a-z][a-z0-9_]{0,31}$/.test(name) || taken.has(name) || name in {}) {
        throw new InputError(
          "BAD_GATE",
          `the gate name ${quote(name)} must be a lower-case word that no other gate or record field has`,
        );
      }
      taken.add(name);
    }
  }

  async check(
    question: Omit<GateRequest, "input" | "now">,
    inputs: GateInputs | undefined,
  ): Promise<Passage> {
    const passage: Passage = { fields: {}, asked: [] };
    for (const gate of this.settings.gates) {
      const request = { input: inputs?.[gate.name], now: this.settings.now(), ...question };
      passage.asked.push([gate, request]);
      try {
        const pending = gate.check(request);
        const answer = validateAnswer(
          isThenable(pending) ? await withinTime(pending, this.settings.gateTimeoutMs) : pending,
        );
        if (answer.field !== undefined) passage.fields[gate.name] = answer.field;
        if (answer.alert) this.alert(answer.alert.code, answer.alert.message);
        if (answer.allow) continue;
        return { ...passage, refusal: { code: answer.code, gate: gate.name, reason: answer.reason } };
      } catch (error) {
        return { ...passage, refusal: this.failure(gate, error) };
      }
    }
    return passage;
  }

  /** The first gate that would refuse anything at this moment. */
  lockdown(): Refusal | undefined {
    for (const gate of this.settings.gates) {
      try {
        const code = gate.lockdown?.(this.settings.now());
        if (code !== undefined) return { code: isCode(code) ? code : "GATE_FAILED", gate: gate.name };
      } catch (error) {
        return this.failure(gate, error);
      }
    }
    return undefined;
  }

  /** Tells the gates of the record. One that fails is noted in `passage`. */
  async announce(hook: "appended" | "recorded", passage: Passage, decision: Decision): Promise<void> {
    for (const [gate, request] of passage.asked) {
      try {
        const pending = gate[hook]?.(decision, request);
        if (isThenable(pending)) await withinTime(pending, this.settings.gateTimeoutMs);
      } catch (error) {
        passage.failure ??= this.failure(gate, error);
      }
    }
  }

  private failure({ name }: Gate, error: unknown): Refusal {
    const refusal = { ...faultOf("GATE", error), gate: name };
    // The error's own text may quote the request, so it stays out of the alert.
    this.alert(
      "TML_GATE_FAILURE",
      `the gate "${name}" gave no valid answer (${refusal.code}), so it refuses`,
    );
    return refusal;
  }
}

function validateAnswer(answer: GateAnswer): GateAnswer {
  if (!isObject(answer as unknown) || typeof answer.allow !== "boolean") {
    throw new TypeError(`expected {allow: true} or {allow: false, code}, found ${quote(answer)}`);
  }
  if (!answer.allow && !(isCode(answer.code) && typeof (answer.reason ?? "") === "string")) {
    throw new TypeError("a refusal needs a short code, and its reason must be a string");
  }
  if (answer.alert && !(isCode(answer.alert.code) && typeof answer.alert.message === "string")) {
    throw new TypeError("an alert needs a short code and a message");
  }
  if (answer.field !== undefined) canonicalJson(answer.field);
  return answer;
}

function isCode(code: unknown): boolean {
  return typeof code === "string" && CODE.test(code);
}
