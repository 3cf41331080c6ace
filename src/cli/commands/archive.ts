import { Option, type Command } from "commander";

const HELP = `
S3 needs a bucket with Object Lock, and AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY (or the same names
ending in _FILE); AWS_SESSION_TOKEN is optional. Objects are locked for the longer of 7 years and the
model's life plus 3, which cannot be undone. Later runs extend the lock while the model lives on.

Examples:
  tml archive --dir ledger --to /mnt/worm/triage
  tml archive --dir ledger --to s3://audit/triage --region eu-west-1 --model-retires 2032-06-30`;

export function register(program: Command): void {
  program
    .command("archive")
    .helpGroup("Operate:")
    .summary("copy the log and its proofs to write-once storage")
    .description(
      "Copy the closed segments, the anchors and the settings to a folder or to S3, and never a key. " +
        "Unless a writer holds the ledger, the open batch is sealed and its segment closed first.",
    )
    .requiredOption("--dir <folder>", "the ledger")
    .requiredOption("--to <place>", "a folder, or s3://bucket/prefix")
    .option("--model-retires <date>", "when the model leaves service, such as 2032-06-30")
    .option("--closed-only", "leave the open segment open, and write nothing to the ledger")
    .option("--region <name>", "the bucket's region (default: AWS_REGION, or us-east-1)")
    .option("--endpoint <url>", "an S3 service other than AWS (default: AWS_ENDPOINT_URL)")
    .addOption(
      new Option("--lock-mode <mode>", "S3's retention mode")
        .choices(["COMPLIANCE", "GOVERNANCE"])
        .default("COMPLIANCE"),
    )
    .addHelpText("after", HELP)
    .action(async (options: { dir: string; to: string }) => {
      const { archive } = await import("../actions/archive.js");
      await archive(options);
    });
}
