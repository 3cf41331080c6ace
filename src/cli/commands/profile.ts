import { Argument, Option, type Command } from "commander";
import { acting, hash, lazily, reading, time, when } from "../actions/acting-options";
import { count, duration } from "../arguments";

const run = lazily(() => import("../actions/profile.js"));

const MODEL = "the model's id, or its name";
const DELEGATION = "act for the owner under this delegation";

export function register(program: Command): void {
  const group = program
    .command("profile")
    .helpGroup("Registries:")
    .description("publish which model runs under which rules, and its drift")
    .addHelpText(
      "after",
      "\nExample:\n  tml profile register triage --dir ledger\n" +
        "  tml profile rotate triage --schema rules.json --expires 90d --reason 'first release' --dir ledger\n" +
        "  tml profile show triage --dir ledger",
    );
  const onModel = (name: string, description: string): Command =>
    group.command(name).description(description).argument("<model>", MODEL);
  const withOwner = (command: Command): Command =>
    reading(command).option("--owner <address>", "whose model (default: the owner of the ledger in --dir)");

  acting(group.command("register").description("register a model, and link it to its log"))
    .argument("<name>", "a name of up to 128 bytes")
    .option(
      "--log <id>",
      "its log (default: that of the ledger in --dir); a log has one model for ever",
      hash,
    )
    .option("--no-log", "link no log")
    .action(run("register"));

  acting(onModel("link", "make another of your open logs the model's log"))
    .option("--log <id>", "the log (default: that of the ledger in --dir)", hash)
    .action(run("link"));

  acting(onModel("rotate", "add a profile, the first one too; it lifts any lock"))
    .requiredOption("--expires <when>", "the end of its validity: a time, or a duration such as 90d", when)
    .option("--aligned <time>", "when its alignment was checked (default: now)", time)
    .option("--model-hash <hash>", "the hash of the weights", hash)
    .option("--config-hash <hash>", "the hash of the configuration", hash)
    .option("--fingerprint-hash <hash>", "the hash of its answers to the probes", hash)
    .option("--probe-set-hash <hash>", "the hash of the probes", hash)
    .option("--schema-hash <hash>", "the SHA-256 of its CTS alignment schema", hash)
    .addOption(
      new Option("--schema <file>", "that schema, to be hashed byte for byte").conflicts("schemaHash"),
    )
    .option("--profile-hash <hash>", "the hash that names it (default: the SHA-256 of these fields)", hash)
    .option("--uri <uri>", "where the profile is published")
    .option("--reason <text>", "why it was made")
    .option("--parent <hash>", "the profile that it replaces (default: the latest)", hash)
    .option("--delegation <id>", DELEGATION, hash)
    .action(run("rotate"));

  acting(onModel("drift", "report drift; critical locks the model until it has a new profile"))
    .addArgument(new Argument("<level>", "how far it has drifted").choices(["none", "warning", "critical"]))
    .option("--evidence <hash>", "the hash of your evidence", hash)
    .option("--profile-hash <hash>", "the profile that drifted (default: the latest)", hash)
    .option("--delegation <id>", DELEGATION, hash)
    .action(run("drift"));

  withOwner(onModel("show", "show a model and its profile"))
    .option("--at <time>", "show the profile that was active then (default: the latest)", time)
    .action(run("show"));

  withOwner(onModel("history", "list a model's profiles, newest first"))
    .option("--limit <count>", "how many", count, 100)
    .action(run("history"));

  withOwner(onModel("check", "exit 0 if it is unexpired, not locked and recently anchored, and 1 if not"))
    .addOption(
      new Option("--max-anchor-age <duration>", "how long its log may have gone without an anchor")
        .argParser(duration)
        .default(86_400_000, "24h"),
    )
    .action(run("check"));

  withOwner(group.command("list").description("list an owner's models")).action(run("list"));
}
