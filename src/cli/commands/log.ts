import { Option, type Command } from "commander";
import { lazily } from "../actions/acting-options";
import { revoking } from "../actions/owner-options";

const run = lazily(() => import("../actions/log.js"));

export function register(program: Command): void {
  const group = program.command("log").helpGroup("Registries:").description("replace a log that was forked");

  revoking(group.command("close"))
    .summary("close a ledger's log for good, and open its successor")
    .description(
      "Close the ledger's log on each of its chains, at the last anchor that agrees with the ledger, and open " +
        "a successor that names it. Use it when a thief has anchored a false extension, or when anchored " +
        "entries are lost. The signing key is replaced too. Both logs stay visible, old records keep their " +
        "proofs, and tml anchor goes on in the successor. It cannot be undone. If it is cut short, run it again.",
    )
    .option("--new-key <file>", "a key file of tml key new (default: a new key, kept as the old one was)")
    .addOption(
      new Option("--keep-key", "keep the signing key, if nobody else can have it").conflicts([
        "newKey",
        "reason",
        "compromisedAt",
      ]),
    )
    .addHelpText("after", "\nExample:\n  tml log close --dir ledger --reason compromised")
    .action(run("close"));
}
