import { Option, type Command } from "commander";
import { hash } from "../actions/acting-options";
import type { InitFlags } from "../actions/init";
import { OUT_OPTION } from "../actions/owner-options";
import { repeated } from "../arguments";

export function register(program: Command): void {
  program
    .command("init")
    .helpGroup("Log:")
    .summary("create a ledger and its keys, and open its log on chain")
    .description(
      "Create a ledger, an owner key and a signing key. With --network, open its log on that chain; the " +
        "relayer pays the gas. It replaces nothing, so run it again to finish after an outage, to add a " +
        "network, or to take up a network file's new URLs.",
    )
    .requiredOption("--dir <folder>", "the ledger's folder")
    .option("--network <file>", "a network to anchor to; may be repeated", repeated)
    .option("--model <id>", "the model_id that drafts get")
    .option("--framework-hash <hash>", "the SHA-256 of the rules, which drafts get", (text) =>
      hash(text).slice(2),
    )
    .addOption(
      new Option("--privacy <mode>", "which key encrypts a draft's context (default: session)").choices([
        "session",
        "daily",
        "off",
      ]),
    )
    .option("--encrypt", "insist that keys be encrypted, with TML_PASSPHRASE or TML_PASSPHRASE_FILE")
    .option("--signer-key <file>", "take the signing key from a key file of tml key new, such as an HSM's")
    .option("--guard <folder>", "keep a second copy of what was signed there, out of reach of a restore")
    .optionsGroup("An owner whose key lives elsewhere:")
    .option("--owner-key <file>", "its key file, which signs the opening and is not copied")
    .option("--owner <address>", "its address, such as a multisig's")
    .addOption(
      new Option("--print <form>", "print the opening, as typed data for tml request or as a call")
        .choices(["typed-data", "calldata"])
        .conflicts(["ownerKey", "payer"]),
    )
    .option(...OUT_OPTION)
    .optionsGroup("Options:")
    .option("--payer <file>", "have this key's account pay for the opening, not the relayer")
    .addHelpText(
      "after",
      "\nExample:\n  tml init --dir ledger --network dev/network.json --model triage-v2\n\n" +
        "keys/owner.json can replace the signing key and close the log. Move it to another machine.",
    )
    .action(async (flags: InitFlags) => {
      const { init } = await import("../actions/init.js");
      await init(flags);
    });
}
