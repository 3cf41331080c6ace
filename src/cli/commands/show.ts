import type { Command } from "commander";
import { count } from "../arguments";

export function register(program: Command): void {
  program
    .command("show")
    .helpGroup("Log:")
    .summary("print a record with its context decrypted")
    .description(
      "Print a record with its context decrypted. If the key is gone, the context stays encrypted, with " +
        "a status of erased or no-key. A proof covers the record as stored, which tml prove gives.",
    )
    .argument("<sequence>", "the record's sequence_id", count)
    .requiredOption("--dir <folder>", "the ledger")
    .addHelpText("after", "\nExample:\n  tml show 42 --dir ledger")
    .action(async (sequence: number, options: { dir: string }) => {
      const { show } = await import("../actions/show.js");
      await show(sequence, options);
    });
}
