import type { Command } from "commander";
import type * as Evaluate from "../actions/ktp-evaluate";
import type * as Actions from "../actions/ktp";
import { count, port, repeated } from "../arguments";
import type { OutputOptions } from "../output";

const load = (): Promise<typeof Actions> => import("../actions/ktp.js");
const loadEvaluate = (): Promise<typeof Evaluate> => import("../actions/ktp-evaluate.js");

export function register(program: Command): void {
  const ktp = program
    .command("ktp")
    .helpGroup("Standards:")
    .summary("score trust under present conditions, and run a trust oracle (KTP)")
    .description(
      "Allow an action only while its risk is within the agent's trust, less the environment's stress.",
    );

  ktp
    .command("evaluate")
    .description(
      "Work out the risk factor and the trust score, and judge one action. It exits 1 if that is denied.",
    )
    .argument("<file>", "JSON with e_base, weights, context and action_risk, or - for standard input")
    .addHelpText(
      "after",
      `
Both maps have the keys m, p, h, t, i and o. The weights sum to 1, or are named: stadium, financial,
healthcare, cloud or indigenous. Add "soul": {"s": 1} for a sovereignty veto.

Example:
  echo '{"e_base": 95, "weights": "cloud", "action_risk": 50,
    "context": {"m": 0.1, "p": 0.9, "h": 0.8, "t": 0.2, "i": 0.1, "o": 0}}' | tml ktp evaluate -`,
    )
    .action(async (path: string, flags: OutputOptions) => (await loadEvaluate()).evaluate(path, flags));

  ktp
    .command("keygen")
    .description("Make an oracle's ES256 key, and print its public half and its id in the key registry.")
    .argument("<file>", "a new file for the key; it is encrypted if TML_PASSPHRASE is set")
    .addHelpText("after", "\nExample:\n  tml ktp keygen oracle.key")
    .action(async (path: string, flags: OutputOptions) => (await load()).keygen(path, flags));

  ktp
    .command("oracle")
    .description("Serve trust proofs until stopped, and log each score with its inputs.")
    .requiredOption("--dir <folder>", "the oracle's ledger, from tml init")
    .requiredOption("--config <file>", "its issuer, weights, feeds and Soul rules")
    .requiredOption("--key <file>", "a key of tml ktp keygen")
    .option("--host <address>", "where to listen", "127.0.0.1")
    .option("--port <number>", "0 takes any free port", port, 8790)
    .addHelpText(
      "after",
      `
Secrets, each also with _FILE. Off loopback, the first two are required:
  TML_KTP_TOKEN           gets proofs
  TML_KTP_OPERATOR_TOKEN  feeds sensors, registers agents and attests
  TML_KTP_PRIMARY_TOKEN   on a standby: the primary's TML_KTP_TOKEN
  TML_PASSPHRASE          opens an encrypted key
  TML_WEBHOOK_URL         gets alerts

Example:
  tml ktp oracle --dir oracle-ledger --config oracle.json --key oracle.key`,
    )
    .action(async (flags: Actions.OracleFlags) => (await load()).runOracle(flags));

  ktp
    .command("recompute")
    .description(
      "Work a past score out again from its ledger entry. It exits 1 if the figures or the verdict differ, and 3 if the score is in another ledger.",
    )
    .requiredOption("--dir <folder>", "the ledger")
    .option("--seq <id>", "a record that the KTP gate judged, by its sequence id", count)
    .option("--index <number>", "any entry, by its position (default: the latest score)", count)
    .option("--oracle-dir <folder>", "the ledger of an oracle that logs elsewhere; may be repeated", repeated)
    .addHelpText("after", "\nExample:\n  tml ktp recompute --dir ledger --seq 42")
    .action(async (flags: Actions.RecomputeFlags) => (await load()).recompute(flags));
}
