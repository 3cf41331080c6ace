import type { Command } from "commander";
import type { DeployOptions } from "../actions/deploy";

export function register(program: Command): void {
  program
    .command("deploy")
    .helpGroup("Operate:")
    .summary("deploy the contracts, and write a network file")
    .description(
      "Deploy whichever contracts a chain lacks, and write its network file. The addresses are the same on " +
        "every chain, and whoever pays gains no power over them. If all is there already, no key is needed. " +
        "The paying key comes from --key, TML_DEPLOYER_KEY or TML_DEPLOYER_KEY_FILE. Put a node's URL that " +
        "holds an API key in TML_RPC_URL: it is used, and never written to the file.",
    )
    .option(
      "--chain <name>",
      "base, optimism, arbitrum, polygon, base-sepolia, optimism-sepolia, arbitrum-sepolia or polygon-amoy",
    )
    .option("--rpc-url <url>", "a public node of any EVM chain, for the network file")
    .option("--key <file>", "the key file of the account that pays")
    .option("--out <file>", "the network file; if it exists, its other settings are kept", "network.json")
    .option("--relayer-url <url>", "a relayer, for the network file")
    .option("--subgraph-url <url>", "a subgraph, for the network file")
    .option("--dry-run", "print the addresses; contact nothing and write nothing")
    .addHelpText(
      "after",
      "\nExamples:\n  tml deploy --chain base-sepolia --key deployer.json\n" +
        "  TML_DEPLOYER_KEY_FILE=key.txt tml deploy --rpc-url http://127.0.0.1:8545 --out local.json",
    )
    .action(async (options: DeployOptions) => {
      const { deploy } = await import("../actions/deploy.js");
      await deploy(options);
    });
}
