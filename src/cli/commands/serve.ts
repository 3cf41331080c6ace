import type { Command } from "commander";
import type { ServeArguments } from "../actions/serve";
import { count, duration, port } from "../arguments";

const HELP = `
Environment (each also as NAME_FILE):
  TML_SERVE_TOKEN           bearer token; required off loopback
  TML_SERVE_OPERATOR_TOKEN  if set, only this token reviews, unlocks, seals and erases
  TML_WEBHOOK_URL           gets alerts, such as TML_LOG_FAILURE, as JSON

Example:
  tml serve --dir ledger --port 8080
  curl localhost:8080/v1/decisions -d '{"input": "Hello", "decision_state": 1}'`;

export function register(program: Command): void {
  program
    .command("serve")
    .helpGroup("Log:")
    .summary("log decisions over HTTP, and anchor them")
    .description(
      "Serve the controller over HTTP until stopped. POST a draft to /v1/decisions, and act only if the answer " +
        "is 201 with allowed: true. /openapi.json lists every route. If the ledger has a network, a separate " +
        "process anchors it. Limits: 1 MiB a request, 64 levels deep.",
    )
    .requiredOption("--dir <folder>", "the ledger")
    .option("--port <number>", "0 takes any free port", port, 8080)
    .option("--host <address>", "the address to listen on", "127.0.0.1")
    .option("--policy <file>", "JSON with the rule evaluator's settings and seed prompts")
    .option("--plugin <file>", "a JavaScript module that exports gates, an evaluator or a reviewer")
    .option("--seed-interval <time>", "how often each seed prompt runs (default: 1h)", duration)
    .option("--max-unanchored <time>", "refuse once a batch has waited this long (default: 24h)", duration)
    .option("--max-in-flight <number>", "answer 429 past this many open requests (default: 1024)", count)
    .option("--no-anchor", "leave anchoring to a tml anchor --follow that runs elsewhere")
    .addHelpText("after", HELP)
    .action(async (options: ServeArguments) => {
      const { serveLedger } = await import("../actions/serve.js");
      await serveLedger(options);
    });
}
