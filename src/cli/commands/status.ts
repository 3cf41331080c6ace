import type { Command } from "commander";
import type { StatusFlags } from "../actions/status";

export function register(program: Command): void {
  program
    .command("status")
    .helpGroup("Anchor:")
    .summary("show how much of a ledger is sealed, anchored and timestamped")
    .description(
      "Show how much of a ledger is sealed, anchored and timestamped, as of the last tml anchor. " +
        "It contacts nothing. Sizes count entries: records, seals and events.",
    )
    .requiredOption("--dir <folder>", "the ledger's folder")
    .addHelpText("after", "\nExample:\n  tml status --dir ledger")
    .action(async (flags: StatusFlags) => {
      const { status } = await import("../actions/status.js");
      await status(flags);
    });
}
