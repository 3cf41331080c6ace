import { Controller } from "../../controller/controller";
import { validateTokens } from "../../controller/http/access";
import type { Provers } from "../../controller/http/decision-routes";
import { serve } from "../../controller/http/serve";
import { loadPlugin } from "../../controller/plugin";
import { readPolicy } from "../../controller/policy";
import { InputError } from "../../core/errors";
import { readSecret } from "../../io/secret";
import { proveEntry, proveExtension } from "../../lantern/prove";
import { startSlowLane, type SlowLane } from "../../lantern/slow-lane";
import { note, report, warn, type OutputOptions } from "../output";
import { stopped, stopSignal } from "../stop-signal";
import { pqaiGates } from "./pqai-guard";

export interface ServeArguments extends OutputOptions {
  dir: string;
  host: string;
  port: number;
  policy?: string;
  plugin?: string;
  seedInterval?: number;
  maxUnanchored?: number;
  maxInFlight?: number;
  anchor: boolean;
}

export async function serveLedger(options: ServeArguments): Promise<void> {
  const { dir, host, port, maxInFlight } = options;
  const signal = stopSignal();
  const tokens = {
    token: await readSecret("TML_SERVE_TOKEN"),
    operatorToken: await readSecret("TML_SERVE_OPERATOR_TOKEN"),
  };
  validateTokens(tokens, host);
  const controller = await openController(options);
  const { reader } = controller.ledger;
  const provers: Provers = {
    record: async (sequenceId) => (await proveEntry(dir, { sequenceId }, { reader })).proof,
    consistency: (from, to) => proveExtension(dir, { from, to }, { reader }),
  };
  try {
    const server = await serve(controller, { host, port, maxInFlight, provers, ...tokens });
    const lane = options.anchor ? startLane(controller) : undefined;
    report(options, { url: server.url, dir }, `Serving ${dir} at ${server.url}`);
    await stopped(signal);
    await Promise.all([server.close(), lane?.stop()]);
  } finally {
    await controller.close();
  }
}

function startLane(controller: Controller): SlowLane {
  return startSlowLane(controller.ledger.dir, {
    writer: controller.ledger,
    onNotice({ level, code, message }) {
      if (level === "error") controller.alert(code, message);
      else (level === "warning" ? warn : note)(message);
    },
  });
}

async function openController(options: ServeArguments): Promise<Controller> {
  const policy = options.policy === undefined ? {} : await readPolicy(options.policy);
  const plugin = options.plugin === undefined ? {} : await loadPlugin(options.plugin);
  if (policy.evaluator && plugin.evaluator) {
    throw new InputError("BAD_USAGE", "the policy and the plugin each have an evaluator; keep one");
  }
  const { gates = [] } = plugin;
  // A plugin brings its own guard where the model is a function.
  const guards = gates.some((gate) => gate?.name === "pqai") ? [] : await pqaiGates(options.dir);
  return Controller.open(options.dir, {
    ...policy,
    ...plugin,
    gates: [...guards, ...gates],
    seedIntervalMs: options.seedInterval,
    maxUnanchoredMs: options.maxUnanchored,
    webhookUrl: await readSecret("TML_WEBHOOK_URL"),
    ledger: { holder: "tml serve", onWarning: ({ message }) => warn(message) },
  });
}
