import { Option, type Command } from "commander";
import { hash } from "../actions/acting-options";
import type * as Actions from "../actions/cts";
import { repeated } from "../arguments";

const load = (): Promise<typeof Actions> => import("../actions/cts.js");
const SCHEMA = "an alignment schema of at most 1 MiB";

export function register(program: Command): void {
  const cts = program
    .command("cts")
    .helpGroup("Standards:")
    .summary("anchor, archive, inject and verify a model's rules (CTS)")
    .description(
      "Declare the rules that a model runs under, date them on Bitcoin, archive them under a DOI, and verify them.",
    )
    .addHelpText(
      "after",
      `
Example:
  tml cts stamp rules.json --network network.json       # again until it exits 0
  tml cts deposit rules.json
  tml cts manifest rules.json --network network.json
  tml cts deposit rules.json --publish
  tml cts verify rules.json.manifest.json --network network.json`,
    );

  cts
    .command("validate")
    .description("Check a schema, and print the SHA-256 of its exact bytes.")
    .argument("<schema>", SCHEMA)
    .action(async (path: string, flags: Actions.Flags) => (await load()).validate(path, flags));

  cts
    .command("inject")
    .description(
      "Print a prompt, or a list of chat messages, with the rule block before it. A schema that differs from its own .ots file is refused.",
    )
    .argument("<schema>", SCHEMA)
    .addOption(new Option("--prompt <text>", "the user's request").conflicts("messages"))
    .option("--messages <file>", "a JSON list of chat messages, or - for standard input")
    .action(async (path: string, flags: Actions.InjectFlags) => (await load()).inject(path, flags));

  cts
    .command("stamp")
    .alias("upgrade")
    .description(
      "Stamp a schema into SCHEMA.ots, or upgrade that proof. It exits 3 until the block has 6 confirmations.",
    )
    .argument("<schema>", SCHEMA)
    .requiredOption("--network <file>", "names the calendars and the Bitcoin source")
    .option("--again", "add a fresh stamp to a proof that stays pending")
    .action(async (path: string, flags: Actions.StampFlags) => (await load()).stamp(path, flags));

  cts
    .command("deposit")
    .description(
      "Reserve a DOI on Zenodo, and upload the schema, its proof and its manifest. Run it again to resume. The token comes from ZENODO_TOKEN or ZENODO_TOKEN_FILE.",
    )
    .argument("<schema>", "a stamped schema")
    .option("--publish", "make the record public; this cannot be undone")
    .addOption(new Option("--sandbox", "use Zenodo's sandbox").conflicts("url"))
    .option("--url <url>", "use another site with Zenodo's API")
    .option("--attach <file>", "add a file of at most 100 MiB; may be repeated", repeated)
    .option("--title <text>", "the record's title (default: from the schema)")
    .option("--license <id>", "the record's licence (default: cc-by-4.0)")
    .action(async (path: string, flags: Actions.DepositFlags) => (await load()).deposit(path, flags));

  cts
    .command("manifest")
    .description("Write SCHEMA.manifest.json, once the schema has a DOI and a final block.")
    .argument("<schema>", "a stamped schema")
    .requiredOption("--network <file>", "names the Bitcoin source")
    .option("--deployment-date <date>", "YYYY-MM-DD in UTC (default: today)")
    .option("--doi <doi>", "a DOI that you obtained elsewhere")
    .option("--platform <name>", "who issued that DOI")
    .action(async (path: string, flags: Actions.ManifestFlags) => (await load()).manifest(path, flags));

  cts
    .command("verify")
    .description(
      "Check a schema's hash, its timestamp and the block's date against a manifest, and whether it is superseded.",
    )
    .argument("<manifest>", "a provenance manifest, with the schema and its proof beside it")
    .option("--network <file>", "your network file; without it, the timestamp is unchecked")
    .option("--schema <file>", "the schema, if it is elsewhere")
    .option("--model <id>", "require that the latest profile of this model (0x…) names the schema", hash)
    .option("--current <file>", "require that this schema, the one in use, is the same")
    .action(async (path: string, flags: Actions.VerifyFlags) => (await load()).verify(path, flags));
}
