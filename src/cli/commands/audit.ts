import type { Command } from "commander";
import type { AuditFlags } from "../actions/audit";

export function register(program: Command): void {
  program
    .command("audit")
    .helpGroup("Verify:")
    .summary("recompute a whole log and compare it with its anchors")
    .description(
      "Recompute a whole log from its lines, and compare it with what was signed and, given a network, with " +
        "every anchor. It changes nothing, and works beside a writer or on a copy of the log/ folder alone.",
    )
    .requiredOption("--dir <folder>", "the ledger")
    .option("--network <file>", "your network file; without it, no chain is asked")
    .option("--log <id>", "the log on chain that it must match (default: the one that the ledger names)")
    .addHelpText(
      "after",
      `
Exit codes: 0 verified, 1 damaged or forked, 3 not all anchored yet, or a chain is unreachable.

Example:
  tml audit --dir ledger --network network.json`,
    )
    .action(async (flags: AuditFlags) => {
      const { audit } = await import("../actions/audit.js");
      await audit(flags);
    });
}
