import type { Command } from "commander";

const HELP = `
A complete record is stored exactly as given, and skipped if the ledger has it already. A draft needs
decision_state and either input (hashed, then dropped) or input_hash; it gets its other fields, and its
context is encrypted. The whole file is checked first, so a refused file adds nothing.
Limits: 1 MiB a record, 64 levels deep. The ledger's disk needs room for the file twice.

Examples:
  tml append decisions.jsonl --dir ledger
  echo '{"decision_state": 1, "input": "Hello"}' | tml append - --dir ledger`;

export function register(program: Command): void {
  program
    .command("append")
    .helpGroup("Log:")
    .summary("log the decisions in a file")
    .description("Log the decisions in JSON Lines, a JSON array or a run of objects, in UTF-8 or UTF-16.")
    .argument("<file>", "the file, or - for standard input")
    .requiredOption("--dir <folder>", "the ledger")
    .addHelpText("after", HELP)
    .action(async (file: string, options: { dir: string }) => {
      const { append } = await import("../actions/append.js");
      await append(file, options);
    });
}
