import type { Command } from "commander";

export function register(program: Command): void {
  program
    .command("erase")
    .helpGroup("Log:")
    .summary("destroy a session's privacy key")
    .description(
      "Destroy privacy keys for good, so that the contexts under them can never be read, and log a proof " +
        "of destruction. Every proof still verifies. Fields outside the context, session_id among them, " +
        "and complete records that came in the clear stay readable.",
    )
    .option("--session <id>", "the session_id whose keys to destroy")
    .option("--day <date>", "in a ledger with daily keys, the UTC day, such as 2026-01-31")
    .option("--subject <name>", "a subject under which a program encrypted other payloads")
    .requiredOption("--dir <folder>", "the ledger")
    .addHelpText(
      "after",
      "\nWhile tml serve holds the ledger, the request goes to it.\n\nExample:\n  tml erase --session patient-7 --dir ledger",
    )
    .action(async (options: { dir: string }) => {
      const { erase } = await import("../actions/erase.js");
      await erase(options);
    });
}
