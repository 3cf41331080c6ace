import { randomUUID } from "node:crypto";
import { z } from "zod";
import type { Gate, GateAnswer, GateHost, GateRequest } from "../../controller/gate";
import type { Decision, DecisionRequest } from "../../controller/request";
import { InputError, TmlError, UnavailableError } from "../../core/errors";
import { isObject, type Json } from "../../core/json-value";
import { conform } from "../../core/schema";
import type { Act } from "./act";
import type { ReceiptSigner } from "./keys/signer";
import type { Governance } from "./lifecycle/chain";
import type { Extensions } from "./receipt/extensions";
import { digestOf } from "./receipt/jws";
import { Registrar, summaryOf, type RegistrarOptions } from "./registrar";

export interface JepGateOptions extends RegistrarOptions {
  /** Who answers for the decisions, or for each one. */
  signer: ReceiptSigner | ((request: Readonly<DecisionRequest>) => ReceiptSigner);
  /** Written into the first receipt of each chain that the gate starts. */
  governance?: Governance;
  /** Added to every receipt, such as `jurisdiction` and `ai_act`. */
  extensions?: Extensions;
}

/**
 * Gives each decision a receipt before its action runs: Judge for a permit or a pause, and Refuse for a refusal.
 * With the gate input `{chain}`, the receipt extends that chain, and a signer without authority there is refused.
 *
 * @example
 * const jep = new JepGate({ signer: await readReceiptSigner("agent.json") });
 * const controller = await Controller.open("ledger", { gates: [jep] });
 * const { record } = await controller.decide({ decision_state: 1, input: scan });
 */
export class JepGate implements Gate {
  readonly name = "jep";
  #registrar?: Registrar;
  readonly #promised = new WeakMap<GateRequest, { id: string; chain?: string; signer: ReceiptSigner }>();

  constructor(private readonly options: JepGateOptions) {}

  /** For delegations and other receipts on the controller's ledger. */
  get registrar(): Registrar {
    if (this.#registrar) return this.#registrar;
    throw new InputError("BAD_USAGE", "the gate has no ledger until a controller opens it");
  }

  open({ ledger }: GateHost): void {
    this.#registrar = new Registrar(ledger, this.options);
  }

  async check(question: GateRequest): Promise<GateAnswer> {
    const { request, pause } = question;
    // An approved action stays in the chain of its pause, whatever the caller says now.
    const input = pause?.jep ?? question.input ?? {};
    const chain = isObject(input) ? input.chain : null;
    if (chain !== undefined && typeof chain !== "string") {
      return { allow: false, code: "BAD_INPUT", reason: "expected {chain}, with the nonce of a receipt" };
    }
    const { signer: choice } = this.options;
    const signer = typeof choice === "function" ? choice(request) : choice;
    try {
      await this.registrar.assertMayJudge(signer.id, chain);
    } catch (error) {
      if (!(error instanceof TmlError)) throw error;
      const { code, message } = error;
      const alert = error instanceof UnavailableError ? { code, message } : undefined;
      return { allow: false, code, reason: message, alert };
    }
    const id = randomUUID();
    this.#promised.set(question, { id, chain, signer });
    return { allow: true, field: { receipt: id, chain: chain ?? id } };
  }

  /** Takes in `{receipt}`, which was signed elsewhere. */
  async command(input: Json): Promise<Json> {
    const { receipt } = conform(z.strictObject({ receipt: z.string() }), input, "the command");
    return summaryOf(await this.registrar.accept(receipt));
  }

  close(): void {
    this.#registrar?.close();
  }

  async appended({ record, refusal }: Decision, question: GateRequest): Promise<void> {
    const promised = this.#promised.get(question);
    if (!promised) return;
    const { sequence_id, decision_state, input_hash } = record;
    const extensions = { ...this.options.extensions, tml_decision: { sequence_id, decision_state } };
    const governance = promised.chain === undefined ? this.options.governance : undefined;
    const act: Act =
      decision_state === -1
        ? { type: "refuse", reason: refusal?.code ?? "REFUSED", inputHash: `sha256:${input_hash}` }
        : { type: "judge", governance };
    await this.registrar.issue({ ...act, what: digestOf(record), extensions }, promised);
  }
}
