import type { Command } from "commander";
import type { VerifyFlags } from "../actions/verify";

export function register(program: Command): void {
  program
    .command("verify")
    .helpGroup("Verify:")
    .summary("verify a proof against the chains that you trust")
    .description(
      "Verify a proof of a record, of two roots, of a pooled root or of a conflict. It needs only the proof " +
        "and your own network file. Each check ends as verified, pending, unchecked or invalid.",
    )
    .argument("<file>", "a proof file of at most 16 MiB, or - for standard input")
    .option("--network <file>", "your network file; without it, no chain is asked")
    .option("--document <file>", "the file that a proof from tml stamp should be of")
    .addHelpText(
      "after",
      `
Exit codes: 0 verified, 1 invalid, 2 not a proof, 3 pending or unchecked.
An RPC URL with an API key goes in TML_RPC_URL.

Example:
  tml verify proof.json --network network.json`,
    )
    .action(async (file: string, flags: VerifyFlags) => {
      const { verify } = await import("../actions/verify.js");
      await verify(file, flags);
    });
}
