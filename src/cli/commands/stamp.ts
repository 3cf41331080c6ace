import type { Command } from "commander";
import type { StampArguments } from "../actions/stamp";
import { duration } from "../arguments";

export function register(program: Command): void {
  program
    .command("stamp")
    .helpGroup("Anchor:")
    .summary("prove that a file exists now, on chain and on Bitcoin")
    .description(
      "Hand a file's SHA-256 to the network's relayer, which anchors it in a pool with others, and write the " +
        "proof as far as it has come. Run it again to fetch the rest. The file itself is sent nowhere. The " +
        "proof shows existence only. An API key, if the relayer needs one, comes from TML_RELAYER_KEY.",
    )
    .argument("<file>", "any file, or - for standard input")
    .requiredOption("--network <file>", "the network file")
    .option("--out <file>", "where the proof goes (default: FILE.proof.json)")
    .option("--wait", "wait until the anchor is final and the timestamp is in Bitcoin")
    .option("--timeout <time>", "give up waiting after this long, and exit with 3", duration)
    .addHelpText(
      "after",
      "\nExample:\n  tml stamp report.pdf --network dev/network.json --wait\n" +
        "  tml verify report.pdf.proof.json --network dev/network.json --document report.pdf",
    )
    .action(async (file: string, options: StampArguments) => {
      const { stamp } = await import("../actions/stamp.js");
      await stamp(file, options);
    });
}
