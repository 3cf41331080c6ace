import type { Command } from "commander";

export function register(program: Command): void {
  program
    .command("restore")
    .helpGroup("Operate:")
    .summary("rebuild a ledger from an archive")
    .description(
      "Rebuild a ledger from an archive, checking every file, entry and root. An archive holds no secret keys: " +
        "copy keys/ and privacy/ from their own backups afterwards. S3 is set up as for tml archive.",
    )
    .requiredOption("--from <place>", "a folder, or s3://bucket/prefix")
    .requiredOption("--dir <folder>", "a new or empty folder for the ledger")
    .option("--region <name>", "the bucket's region (default: AWS_REGION, or us-east-1)")
    .option("--endpoint <url>", "an S3 service other than AWS (default: AWS_ENDPOINT_URL)")
    .addHelpText("after", "\nExample:\n  tml restore --from /mnt/worm/triage --dir ledger")
    .action(async (options: { from: string; dir: string }) => {
      const { restore } = await import("../actions/archive.js");
      await restore(options);
    });
}
