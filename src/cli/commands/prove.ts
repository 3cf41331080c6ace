import type { Command } from "commander";
import type { ProveFlags } from "../actions/prove";
import { count } from "../arguments";

export function register(program: Command): void {
  program
    .command("prove")
    .helpGroup("Anchor:")
    .summary("write a self-contained proof of a record")
    .description(
      "Write a proof that anyone can check with tml verify. It is built from the ledger's folder, and " +
        "contacts nothing. A record that is not anchored yet gets a proof too, with a warning.",
    )
    .argument("[seq]", "the record's sequence_id", count)
    .requiredOption("--dir <folder>", "the ledger's folder")
    .option("--out <file>", "where to write the proof (default: standard output)")
    .option("--ots <folder>", "also write record.json and record.json.ots, for stock OpenTimestamps tools")
    .option("--index <n>", "prove the entry at this position, from 0, such as an event or a seal", count)
    .option("--from <size>", "prove instead that the log extends what it was at this size", count)
    .option("--to <size>", "with --from: the later size (default: the newest seal)", count)
    .addHelpText(
      "after",
      "\nExamples:\n  tml prove 42 --dir ledger --out proof.json --ots export\n" +
        "  tml prove --from 1025 --dir ledger --out consistency.json",
    )
    .action(async (sequenceId: number | undefined, flags: ProveFlags) => {
      const { prove } = await import("../actions/prove.js");
      await prove(sequenceId, flags);
    });
}
