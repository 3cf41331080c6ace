import type { Gate, GateAnswer, GateHost, GateRequest } from "../../controller/gate";
import type { Decision, DecisionRequest } from "../../controller/request";
import { InputError } from "../../core/errors";
import type { Json, JsonObject } from "../../core/json-value";
import type { Intent } from "./action";
import { runCommand } from "./command";
import { DECISION_EVENT, EnforcementPoint, type EnforcementOptions } from "./enforcement";
import { TrustOracle } from "./oracle";

export interface KtpGateOptions extends EnforcementOptions {
  /**
   * Says who asks for what. By default these are the request's own fields `agent`, `action` and `resource`,
   * which is sound only if trusted code writes them. At release, it gets the pause's record.
   */
  classify?: (request: Readonly<DecisionRequest>) => Intent;
}

/**
 * The enforcement point as a controller's gate. A proof may come as `gateInputs.ktp`; otherwise the gate
 * asks its oracle. An action that a reviewer approved is judged again, under the conditions of its release.
 *
 * @example
 * const controller = await Controller.open("ledger", { gates: [new KtpGate({ oracle, registry })] });
 * await controller.decide({ input, decision_state: 1, agent: "agent:triage", action: "write.append" });
 */
export class KtpGate implements Gate {
  readonly name = "ktp";
  readonly point: EnforcementPoint;
  private readonly classify: (request: Readonly<DecisionRequest>) => unknown;
  private readonly oracle?: TrustOracle;
  private readonly accounts = new WeakMap<GateRequest, JsonObject>();
  private host?: GateHost;
  private hostsOracle = false;

  constructor({ classify, ...options }: KtpGateOptions) {
    this.point = new EnforcementPoint(options);
    this.classify = classify ?? (({ agent, action, resource }) => ({ agent, action, resource }));
    if (options.oracle instanceof TrustOracle) this.oracle = options.oracle;
  }

  async open(host: GateHost): Promise<void> {
    this.host = host;
    this.hostsOracle = this.oracle?.isOpen === false;
    if (this.hostsOracle) this.oracle?.open(host);
    await this.point.open(host);
  }

  async check(question: GateRequest): Promise<GateAnswer> {
    const { verdict, account } = await this.point.decide(this.classify(question.request), question.input);
    this.accounts.set(question, account);
    if (!verdict.denial) return { allow: true, field: account };
    const { error: code, message: reason } = verdict.denial.body;
    return {
      allow: false,
      code,
      reason,
      field: { ...account, denial: verdict.claims && verdict.denial.body },
    };
  }

  /** A complete record is logged as it was given, so its account becomes an event. */
  async appended({ record }: Decision, question: GateRequest): Promise<void> {
    const account = this.accounts.get(question);
    if (!account || record.ktp !== undefined) return;
    await this.host?.ledger.appendEvent(DECISION_EVENT, { ...account, sequence_id: record.sequence_id });
  }

  lockdown(): string | undefined {
    return this.point.lockdown();
  }

  command(input: Json): Promise<Json> {
    if (!this.oracle) throw new InputError("BAD_USAGE", "this gate's oracle runs elsewhere");
    return runCommand(this.oracle, input);
  }

  close(): void {
    this.point.close();
    if (this.hostsOracle) this.oracle?.close();
  }
}
