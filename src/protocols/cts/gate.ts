import { readFileSync } from "node:fs";
import type { Connection } from "../../chain/connection";
import type { Gate, GateAnswer, GateHost, GateRequest } from "../../controller/gate";
import type { Hex } from "../../core/checkpoint";
import { messageOf, RejectedError } from "../../core/errors";
import { isObject } from "../../core/json-value";
import { fileError } from "../../io/read-file";
import { registeredHash } from "./currency";
import { injectionIn, injectMessages, injectPrompt, ruleBlock, type RulesMessage } from "./inject";
import { describeMismatch } from "./mismatch";
import { readSchema, type SchemaFile } from "./schema";
import { ownTimestamp } from "./stamp";

export interface CtsGateOptions {
  /** Also hold the schema to this model's latest profile, which is read again every `refreshMs` (default 60 s). */
  registry?: { connection: Connection; modelId: Hex; refreshMs?: number };
  /** Refuse a request unless its `input` starts with the rule block, or its gate input has the `schema_hash`. */
  requireInjection?: boolean;
}

const ADOPTED = "cts.schema_adopted";

/**
 * Writes the schema's hash into each decision, and refuses while the schema is not the anchored one.
 *
 * @example
 * const cts = await CtsGate.load("rules.json");
 * const controller = await Controller.open("ledger", { gates: [cts] });
 * await controller.decide({ decision_state: 1, input: cts.injectPrompt(question) });
 */
export class CtsGate implements Gate {
  readonly name = "cts";
  readonly #block: string;
  #registered: string | undefined;
  #timer?: NodeJS.Timeout;

  private constructor(
    private readonly path: string,
    private readonly file: SchemaFile,
    private readonly options: CtsGateOptions,
  ) {
    this.#block = ruleBlock(file.schema);
    this.#registered = file.hash;
  }

  /** Loads a schema, which must be the one that `<path>.ots` is a timestamp of. That may still be pending. */
  static async load(path: string, options: CtsGateOptions = {}): Promise<CtsGate> {
    const file = await readSchema(path);
    await ownTimestamp(path, file);
    const gate = new CtsGate(path, file, options);
    await gate.refresh();
    const fault = gate.#registryFault();
    if (fault) throw new RejectedError("CTS_SCHEMA_MISMATCH", fault);
    return gate;
  }

  /** The schema's SHA-256 in hex, for a model profile. */
  get hash(): string {
    return this.file.hash;
  }

  injectPrompt(prompt: string): string {
    return injectPrompt(this.file.schema, prompt);
  }

  injectMessages<Message>(messages: readonly Message[]): (RulesMessage | Message)[] {
    return injectMessages(this.file.schema, messages);
  }

  /** Reads the registry now, if one was given. */
  async refresh(): Promise<void> {
    const { registry } = this.options;
    if (registry) this.#registered = await registeredHash(registry.connection, registry.modelId);
  }

  async open(host: GateHost): Promise<void> {
    const { ledger } = host;
    const { hash: schema_hash, schema } = this.file;
    const last = ledger.reader.lastEvent(ADOPTED)?.entry.body;
    const previous_hash = isObject(last) ? last.schema_hash : undefined;
    if (previous_hash !== schema_hash) {
      await ledger.appendEvent(ADOPTED, {
        version: 1,
        schema_hash,
        cts_version: schema.cts_version,
        previous_hash,
      });
    }
    const { registry } = this.options;
    if (!registry) return;
    // While the chain is away, its last answer stands.
    const unreadable = (error: unknown): void => host.alert("CTS_REGISTRY_UNREADABLE", messageOf(error));
    this.#timer = setInterval(
      () => void this.refresh().catch(unreadable),
      registry.refreshMs ?? 60_000,
    ).unref();
  }

  check({ phase, request, input, pause }: GateRequest): GateAnswer {
    const { hash: schema_hash, schema } = this.file;
    const injection = injectionIn(request.input, this.#block);
    const stated = isObject(input) ? input.schema_hash : input;
    const field = {
      schema_hash,
      cts_version: schema.cts_version,
      ...(injection === "whole" && { injected: true }),
    };
    const refuse = (code: string, message: string): GateAnswer => ({
      allow: false,
      code,
      reason: message,
      field,
      alert: { code, message },
    });

    const fault = this.#fileFault() ?? this.#registryFault();
    if (fault) return refuse("CTS_SCHEMA_MISMATCH", fault);
    if (injection === "other" || (stated !== undefined && stated !== schema_hash)) {
      return refuse(
        "CTS_SCHEMA_MISMATCH",
        `a request was made under other rules than the anchored ${schema_hash}`,
      );
    }
    if (isObject(pause?.cts) && pause.cts.schema_hash !== schema_hash) {
      return refuse("CTS_SCHEMA_MISMATCH", "the rules changed while the action was paused");
    }
    if (this.options.requireInjection && phase === "decide" && injection === "none" && stated === undefined) {
      return refuse("CTS_NOT_INJECTED", "a request does not start with the rule block");
    }
    return { allow: true, field };
  }

  lockdown(): string | undefined {
    return (this.#fileFault() ?? this.#registryFault()) && "CTS_SCHEMA_MISMATCH";
  }

  close(): void {
    clearInterval(this.#timer);
  }

  /** A schema is small, so reading it each time is cheap, and no edit can slip between two looks at its times. */
  #fileFault(): string | undefined {
    try {
      const bytes = readFileSync(this.path);
      if (bytes.equals(this.file.bytes)) return undefined;
      return `${this.path} was edited: ${describeMismatch(bytes, this.file.hash)}`;
    } catch (cause) {
      return fileError(this.path, cause).message;
    }
  }

  #registryFault(): string | undefined {
    if (this.#registered === this.file.hash) return undefined;
    return `the model's latest profile names ${this.#registered ?? "no schema"}, and ${this.path} is ${this.file.hash}`;
  }
}
