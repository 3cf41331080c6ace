import { Option, type Command } from "commander";
import type { KeyOptions, RunOptions } from "../actions/relayer";
import { count, duration, port } from "../arguments";

const DIR = ["--dir <folder>", "the folder of the SQLite database"] as const;

/** Flags, description and parser. Each can also be set as `TML_RELAYER_` and its name. */
const SETTINGS: [string, string, ((text: string) => unknown)?][] = [
  ["--network <file>", "the network file"],
  [...DIR],
  ["--key-file <file>", "the key file of the account that pays for gas"],
  ["--host <address>", "where to listen (default: 127.0.0.1); off loopback, an API key must exist"],
  ["--port <port>", "0 for any free port (default: 8470)", port],
  ["--round <time>", "between rounds on chain (default: 10m)", duration],
  ["--stamp-round <time>", "between OpenTimestamps rounds (default: 6h)", duration],
  ["--poll <time>", "between looks at the chain (default: 2s)", duration],
  [
    "--stuck-after <time>",
    "raise the fees of a transaction that is not mined by then (default: 30s)",
    duration,
  ],
  [
    "--restamp-after <time>",
    "alert, and stamp again, if Bitcoin is not reached by then (default: 24h)",
    duration,
  ],
  ["--retain <time>", "keep final checkpoints and transactions this long (default: 30d)", duration],
  ["--max-fee <gwei>", "the most ever offered for a unit of gas (default: 500)"],
  ["--min-balance <ether>", "alert below this balance (default: 0.01)"],
  ["--max-gas <gas>", "split a round above this much in one transaction (default: 8000000)", count],
  ["--max-bytes <bytes>", "split a round above this much calldata (default: 90000)", count],
  ["--log-level <level>", "debug, info, warn, error or silent (default: info)"],
];

const HELP = `
Secrets come from the environment, or from the file that NAME_FILE names:
  TML_RELAYER_PRIVATE_KEY  the paying account, in place of --key-file
  TML_RELAYER_DATABASE     a postgres:// URL, in place of --dir; replicas may share it
  TML_RPC_URL              RPC URLs to try before the network file's, separated by commas
  TML_RELAYER_WEBHOOK      a URL that is sent each alert

Example:
  tml relayer keys create acme --dir relayer-data
  TML_RELAYER_PRIVATE_KEY_FILE=payer.txt tml relayer --network network.json --dir relayer-data`;

export function register(program: Command): void {
  const actions = (): Promise<typeof import("../actions/relayer.js")> => import("../actions/relayer.js");
  const relayer = program
    .command("relayer")
    .helpGroup("Operate:")
    .summary("run the service that anchors for many vendors")
    .description(
      "Run a relayer until stopped. It queues vendors' checkpoints, roots and signed calls, pays to put them " +
        "on chain, and stamps them on Bitcoin. It logs JSON lines on stderr.",
    )
    .addHelpText("after", HELP)
    .action(async (options: RunOptions) => (await actions()).run(options));
  for (const [flags, description, parse] of SETTINGS) {
    const option = new Option(flags, description);
    option.env(`TML_RELAYER_${option.name().toUpperCase().replaceAll("-", "_")}`);
    relayer.addOption(parse ? option.argParser(parse) : option);
  }

  const keys = relayer.command("keys").description("create, list and revoke API keys");
  // The parent command takes --dir and --json wherever they stand.
  const optionsOf = (command: Command): KeyOptions => command.optsWithGlobals();
  keys
    .command("create")
    .description("make an API key and print it, once; from then on every client needs one")
    .argument("<name>", "who the key is for")
    .option(...DIR)
    .option("--rate <count>", "requests a second on each replica (default: 20)", count)
    .option("--gas-per-day <gas>", "the gas budget for each UTC day (default: 30000000)", count)
    .option("--urgent-per-hour <count>", "anchors that may skip the round (default: 12)", count)
    .action(async (name: string, _, command: Command) =>
      (await actions()).createKey(name, optionsOf(command)),
    );
  keys
    .command("list")
    .description("list the keys' names and limits")
    .option(...DIR)
    .action(async (_, command: Command) => (await actions()).listKeys(optionsOf(command)));
  keys
    .command("revoke")
    .description("refuse a key from now on")
    .argument("<name>", "the key's name")
    .option(...DIR)
    .action(async (name: string, _, command: Command) =>
      (await actions()).revokeKey(name, optionsOf(command)),
    );
}
