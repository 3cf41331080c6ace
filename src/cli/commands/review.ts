import { Option, type Command } from "commander";
import type { ListArguments, ResolveArguments, ReviewArguments } from "../actions/review";
import { count } from "../arguments";

const EXAMPLE = `
Example:
  tml review list --dir ledger
  tml review show 7 --dir ledger
  tml review resolve 7 --approve --reviewer duty-doctor --reason "Consent is on file" --dir ledger`;

export function register(program: Command): void {
  const review = program
    .command("review")
    .helpGroup("Log:")
    .summary("list, read and resolve paused decisions")
    .description("Work through the queue of State 0 decisions, with or without a running tml serve.")
    .addHelpText("after", EXAMPLE);
  review
    .command("list")
    .description("list the pauses that await review, oldest first")
    .requiredOption("--dir <folder>", "the ledger")
    .option("--after <sequence_id>", "start after this pause", count)
    .option("--limit <number>", "list at most this many, up to 1000", count, 100)
    .action(async (options: ListArguments) => {
      const { list } = await import("../actions/review.js");
      await list(options);
    });
  review
    .command("show")
    .description("print a pause with its decrypted context, and what became of it")
    .argument("<sequence_id>", "the pause", count)
    .requiredOption("--dir <folder>", "the ledger")
    .action(async (sequenceId: number, options: ReviewArguments) => {
      const { show } = await import("../actions/review.js");
      await show(sequenceId, options);
    });
  review
    .command("resolve")
    .description("approve or deny a pause, once and for good, in a linked record")
    .argument("<sequence_id>", "the pause", count)
    .requiredOption("--dir <folder>", "the ledger")
    .addOption(new Option("--approve", "let the suspended action be released").conflicts("deny"))
    .option("--deny", "refuse the suspended action")
    .requiredOption("--reviewer <name>", "who decides; encrypted with the session's key")
    .requiredOption("--reason <text>", "why; encrypted with the session's key")
    .action(async (sequenceId: number, options: ResolveArguments) => {
      const { resolve } = await import("../actions/review.js");
      await resolve(sequenceId, options);
    });
}
