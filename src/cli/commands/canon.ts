import type { Command } from "commander";

export function register(program: Command): void {
  program
    .command("canon")
    .helpGroup("Verify:")
    .summary("print a JSON file's RFC 8785 form")
    .description(
      "Print a JSON file's RFC 8785 form, with no newline. Duplicate keys, lone surrogates and integers " +
        "that would be rounded are refused. Limits: 16 MiB, 64 levels deep.",
    )
    .argument("<file>", "a JSON file, or - for standard input")
    .addHelpText("after", "\nExample:\n  tml canon record.json | sha256sum")
    .action(async (file: string) => {
      const { canon } = await import("../actions/canon.js");
      await canon(file);
    });
}
