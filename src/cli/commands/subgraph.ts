import type { Command } from "commander";
import { duration, port } from "../arguments";

export interface SubgraphCommandOptions {
  network: string;
  dir: string;
  host: string;
  port: number;
  poll: number;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command("subgraph")
    .helpGroup("Operate:")
    .summary("index a network's contracts and serve GraphQL, without graph-node")
    .description(
      "Run the subgraph's compiled mappings against the network file's RPC nodes, and serve the result in " +
        "graph-node's GraphQL dialect until stopped. It follows reorgs, resumes where it stopped, and " +
        "indexes again if the mappings or the contracts have changed. Give RPC URLs that hold an API key " +
        "in TML_RPC_URL or TML_RPC_URL_FILE.",
    )
    .requiredOption("--network <file>", "the network file")
    .requiredOption("--dir <folder>", "where the index is kept")
    .option("--host <address>", "the address to listen on", "127.0.0.1")
    .option("--port <port>", "the port to listen on; 0 takes any free one", port, 8000)
    .addOption(
      program
        .createOption("--poll <duration>", "how often to ask for new blocks")
        .argParser(duration)
        .default(2_000, "2s"),
    )
    .addHelpText(
      "after",
      "\nExample:\n  tml subgraph --network network.json --dir index\n" +
        `  curl localhost:8000 -d '{"query": "{ logs { name records pauses } }"}'`,
    )
    .action(async (options: SubgraphCommandOptions) => {
      const { subgraph } = await import("../actions/subgraph.js");
      await subgraph(options);
    });
}
