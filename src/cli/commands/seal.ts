import type { Command } from "commander";

export function register(program: Command): void {
  program
    .command("seal")
    .helpGroup("Log:")
    .summary("seal the open batch, so that it can be anchored")
    .description(
      "Seal the open batch, if there is one. A ledger also seals by itself: at 1,024 records, " +
        "60 s after a batch's first entry, and at once on a pause whose risk_score is above 0.9.",
    )
    .requiredOption("--dir <folder>", "the ledger")
    .addHelpText(
      "after",
      "\nWhile tml serve holds the ledger, the request goes to it.\n\nExample:\n  tml seal --dir ledger && tml anchor --dir ledger",
    )
    .action(async (options: { dir: string }) => {
      const { seal } = await import("../actions/seal.js");
      await seal(options);
    });
}
