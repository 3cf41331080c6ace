import { Option, type Command } from "commander";
import type { AnchorFlags } from "../actions/anchor";
import { duration } from "../arguments";

export function register(program: Command): void {
  program
    .command("anchor")
    .helpGroup("Anchor:")
    .summary("sign the ledger's checkpoints, and collect their anchors and timestamps")
    .description(
      "Sign the newest checkpoint, hand it to the relayer of each of the ledger's networks, and store the " +
        "anchors and .ots proofs beside the log. If no writer runs, the open batch is sealed first. " +
        "Without flags it ends once every relayer has the checkpoint.",
    )
    .requiredOption("--dir <folder>", "the ledger's folder")
    .addOption(new Option("--wait", "go on until the anchors and the Bitcoin timestamp are final"))
    .addOption(new Option("--follow", "go on until stopped, through outages").conflicts(["wait", "timeout"]))
    .option("--timeout <duration>", "give up after this long, with exit code 3", duration)
    .option("--overdue <duration>", "warn of a timestamp that is pending for longer (default: 24h)", duration)
    .addHelpText(
      "after",
      "\nExample:\n  tml anchor --dir ledger --wait\n\n" +
        "Exits with 3 while a relayer is away (nothing is lost), and with 1 for a fork or a revoked key.\n" +
        "Secrets: TML_RELAYER_KEY, TML_PASSPHRASE, TML_PKCS11_PIN, or each with _FILE.",
    )
    .action(async (flags: AnchorFlags) => {
      const { anchor } = await import("../actions/anchor.js");
      await anchor(flags);
    });
}
