import type { Command } from "commander";
import { repeated } from "../arguments";
import type { UpgradeOptions, VerifyOptions } from "../actions/ots";

const actions = (): Promise<typeof import("../actions/ots")> => import("../actions/ots.js");

export function register(program: Command): void {
  const ots = program
    .command("ots")
    .helpGroup("Verify:")
    .description("verify, show or upgrade any OpenTimestamps proof");

  ots
    .command("verify")
    .summary("check a proof against its document and Bitcoin")
    .description(
      "Check a proof against its document and Bitcoin's block headers. Only what --network names is " +
        "contacted: its header source, and its calendars if the proof is pending. A Bitcoin Core login " +
        "comes from TML_BITCOIN_RPC_AUTH (user:password) or TML_BITCOIN_RPC_AUTH_FILE (the .cookie file).",
    )
    .argument("<proof>", "a .ots file, or - for standard input")
    .option("--document <file>", "the stamped file (default: the proof's name without .ots)")
    .option("--headers <file>", "a JSON list of {height, header} that you trust to be final")
    .option("--network <file>", "a network file; --headers replaces its header source")
    .option("--offline", "contact nothing")
    .addHelpText(
      "after",
      "\nExamples:\n  tml ots verify record.json.ots --network network.json\n" +
        "  tml ots verify hello-world.txt.ots --headers headers.json --offline",
    )
    .action(async (proof: string, options: VerifyOptions) => (await actions()).verify(proof, options));

  ots
    .command("info")
    .description("show a proof's operations and attestations, without verifying them")
    .argument("<proof>", "a .ots file, or - for standard input")
    .addHelpText("after", "\nExample:\n  tml ots info record.json.ots")
    .action(async (proof: string, options: { json?: boolean }) => (await actions()).info(proof, options));

  ots
    .command("upgrade")
    .summary("add the way to a Bitcoin block to a pending proof")
    .description(
      "Ask the calendars that a proof names for its way to a Bitcoin block, and add it to the file. " +
        "Only calendars that you allow are asked. Exits 3 while the proof names no block.",
    )
    .argument("<proof>", "a .ots file")
    .option("--network <file>", "allow this network file's calendars")
    .option(
      "--calendar <url>",
      "allow this calendar; may be repeated, and its host may start with *.",
      repeated,
    )
    .addHelpText(
      "after",
      "\nExample:\n  tml ots upgrade record.json.ots --calendar 'https://*.calendar.opentimestamps.org'",
    )
    .action(async (proof: string, options: UpgradeOptions) => (await actions()).upgrade(proof, options));
}
