import type { Command } from "commander";
import type { WatchFlags } from "../actions/watch";
import { duration, port, repeated } from "../arguments";

export function register(program: Command): void {
  const option = program.createOption.bind(program);
  program
    .command("watch")
    .helpGroup("Verify:")
    .summary("see which vendors pause, went quiet or changed their model")
    .description(
      "Read every log from a subgraph and raise alerts: pauses or anchors ceasing, a spike in pauses, a " +
        "revocation, a closed or forked log, a profile rotated, expired or locked, and a lagging or failed " +
        "indexer. Give URLs that hold a key in TML_SUBGRAPH_URL and TML_WEBHOOK_URL, or in files named by " +
        "TML_SUBGRAPH_URL_FILE and TML_WEBHOOK_URL_FILE. A single run exits with 3 if the indexer is in trouble " +
        "or the webhook was not reached.",
    )
    .option("--network <file>", "the network file, which names the subgraph")
    .option("--subgraph <url>", "any subgraph's query URL, in place of the network's")
    .option("--only <id>", "a log's id or an owner's address; may be repeated", repeated)
    .option("--follow", "keep watching, and print each new alert once")
    .option("--interval <duration>", "the pause between rounds (default: 20s)", duration)
    .addOption(option("--format <format>", "how to print (default: table)").choices(["table", "json", "csv"]))
    .addOption(option("--logs", "list the logs and not the alerts").conflicts(["follow", "serve", "state"]))
    .option("--state <file>", "remembers alerts across runs, so that none is repeated or lost")
    .option("--webhook <url>", "POST new alerts here as JSON")
    .addOption(option("--fail-on-alert", "exit with 1 if an alert is printed").conflicts(["follow", "serve"]))
    .option(
      "--since <duration>",
      "how long a rotation, revocation or closing is an alert (default: 7d)",
      duration,
    )
    .option("--quiet-after <duration>", "the shortest silence that is an alert (default: 10m)", duration)
    .option("--max-lag <duration>", "how far the indexer may trail the chain (default: 5m)", duration)
    .option("--serve", "serve the web page, and keep watching")
    .option("--host <address>", "the address to serve on", "127.0.0.1")
    .option("--port <port>", "the port to serve on; 0 takes any free one", port, 8080)
    .addOption(
      option("--export <folder>", "write the web page as static files").conflicts([
        "serve",
        "follow",
        "state",
        "webhook",
      ]),
    )
    .addHelpText(
      "after",
      `
Examples:
  tml watch --network dev/network.json
  tml watch --network dev/network.json --follow --state watch.json
  tml watch --network dev/network.json --serve`,
    )
    .action(async (flags: WatchFlags) => {
      const { watch } = await import("../actions/watch.js");
      await watch(flags);
    });
}
