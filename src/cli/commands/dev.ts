import type { Command } from "commander";
import type { DevFlags } from "../actions/dev";

export function register(program: Command): void {
  program
    .command("dev")
    .helpGroup("Try it:")
    .summary("run a local test network until stopped")
    .description(
      "Run an EVM test chain with the contracts, a calendar over a Bitcoin test chain, a relayer, the subgraph " +
        "and the watchdog page, on free loopback ports. It anchors within seconds, and writes network.json " +
        "once it is ready. Nothing that it anchors is evidence.",
    )
    .requiredOption("--dir <folder>", "keeps the state and the ports across restarts")
    .option("--seed", "give a new folder five days of example history, with one vendor going quiet")
    .addHelpText(
      "after",
      `
Example:
  tml dev --dir dev
  tml init --dir ledger --network dev/network.json    # in another terminal`,
    )
    .action(async (flags: DevFlags) => {
      const { dev } = await import("../actions/dev.js");
      await dev(flags);
    });
}
