import { Argument, Option, type Command } from "commander";
import { duration, repeated } from "../arguments";
import type { InitFlags, LedgerFlags, RotateFlags } from "../actions/pqai";
import type {
  DelegateFlags,
  DeploymentFlags,
  GrantFlags,
  KeygenFlags,
  VerifyFlags,
} from "../actions/pqai-authority";
import type { OutputOptions } from "../output";

const actions = (): Promise<typeof import("../actions/pqai")> => import("../actions/pqai.js");
const authority = (): Promise<typeof import("../actions/pqai-authority")> =>
  import("../actions/pqai-authority.js");

const PROBES = ["model_profile", "fingerprint", "drift_state", "runtime_state", "alignment_status"];
const GOVERNANCE_KEY = ["--key <file>", "a governance key (default: the ledger's)"] as const;

export function register(program: Command): void {
  const pqai = program
    .command("pqai")
    .helpGroup("Standards:")
    .summary("hold a model to a signed profile, and lock it down when it drifts")
    .description(
      "Hold a model's weights, configuration and answers to a signed profile (PQAI 1.0). Once a ledger is " +
        "set up, tml serve refuses every decision while the model has drifted. An endpoint's API key comes " +
        "from TML_MODEL_API_KEY or TML_MODEL_API_KEY_FILE.",
    )
    .addHelpText(
      "after",
      "\nExample:\n  tml pqai init --dir ledger --weights models/triage --endpoint http://127.0.0.1:8000/v1\n" +
        "  tml pqai register --dir ledger\n  tml pqai check --dir ledger",
    );
  registerLifeCycle(pqai);
  registerViews(pqai);
  registerAuthority(pqai);
  registerDeployment(
    pqai.command("deployment").description("certify deployment keys; sign and verify deployments"),
  );
}

function onLedger(parent: Command, name: string, description: string): Command {
  return parent.command(name).description(description).requiredOption("--dir <folder>", "the ledger");
}

function registerLifeCycle(pqai: Command): void {
  onLedger(pqai, "init", "write a ledger's PQAI settings, and make its ML-DSA-65 keys")
    .requiredOption("--weights <path>", "the model's file or folder")
    .option("--endpoint <url>", "an OpenAI-compatible API that serves the model")
    .option("--endpoint-model <name>", "the model's name there (default: its id)")
    .option("--model <id>", "the model's id (default: the ledger's)")
    .option("--probes <file>", "{probe_set_id, probes: [{probe_id, input}]} (default: a starter set)")
    .option("--tolerance <file>", "a tolerance profile, for TOLERANT mode (default: STRICT)")
    .option("--rules <file>", "the CTS alignment schema under which the model runs")
    .option(
      "--high-risk <action>",
      "an action that needs a SafePrompt and consent; may be repeated",
      repeated,
    )
    .option("--source <text>", "where the model came from")
    .option("--model-version <text>", "its version there")
    .action(async (options: InitFlags) => (await actions()).init(options));

  const rotating = (name: "register" | "rotate", description: string): Command =>
    onLedger(pqai, name, description)
      .option("--key <file>", "a governance or delegate key (default: the ledger's governance key)")
      .option("--reason <word>", "such as fine_tune; alignment_rotation renews an unchanged model")
      .option("--valid-for <duration>", "how long the profile lasts (default: 90d)", duration)
      .action(async (options: RotateFlags) => (await actions()).rotate(name, options));
  rotating("register", "measure the model, sign its first profile and publish it");
  rotating("rotate", "approve the model as it is now in a new profile; this lifts a lockdown");

  onLedger(
    pqai,
    "check",
    "check for drift now, and lock the model down if it is critical; exits 1 on any drift",
  ).action(async (options: LedgerFlags) => (await actions()).check(options));
  onLedger(pqai, "publish", "send the registry the rotations and drift that it lacks").action(
    async (options: LedgerFlags) => (await actions()).publish(options),
  );
}

function registerViews(pqai: Command): void {
  onLedger(pqai, "status", "show the profile and drift that the log holds, measuring nothing").action(
    async (options: LedgerFlags) => (await actions()).status(options),
  );
  onLedger(pqai, "fingerprint", "print the model's present answers to the probes, comparing nothing").action(
    async (options: LedgerFlags) => (await actions()).fingerprint(options),
  );
  onLedger(pqai, "probe", "print the signed answer to an ai.* probe")
    .addArgument(new Argument("<name>").choices(PROBES.map((name) => `ai.${name}`)))
    .action(async (name: string, options: LedgerFlags) => (await actions()).probe(name, options));
  onLedger(pqai, "log", "verify every PQAI entry of the log, and print each in canonical form").action(
    async (options: LedgerFlags) => (await actions()).log(options),
  );
  pqai
    .command("hash")
    .description("print the SHAKE256-256 model hash of a file or a folder")
    .argument("<path>", "the weights")
    .action(async (path: string, options: OutputOptions) => (await actions()).hash(path, options));
}

function registerAuthority(pqai: Command): void {
  onLedger(pqai, "export", "write the whole provenance chain, signed")
    .requiredOption("--out <file>", "where to write it")
    .action(async (options: LedgerFlags & { out: string }) => (await authority()).exportChain(options));
  pqai
    .command("verify")
    .description(
      "verify an exported provenance chain; exits 1 if it is broken or its head is locked or expired",
    )
    .argument("<file>", "the export")
    .requiredOption("--trust <file>", "the public keys that you trust, such as the vendor's pqai/trust.json")
    .option("--weights <path>", "check these weights against the head too")
    .action(async (file: string, options: VerifyFlags) => (await authority()).verifyChain(file, options));
  onLedger(
    pqai,
    "import",
    "continue an exported chain in this ledger, whose pqai/trust.json must list its keys",
  )
    .argument("<file>", "the export")
    .action(async (file: string, options: LedgerFlags) => (await authority()).importChain(file, options));

  const roles = ["governance", "delegate", "deployment", "consent", "tick", "attestation", "ledger"];
  pqai
    .command("keygen")
    .description("make an ML-DSA-65 key, and beside it FILE.pub; TML_PASSPHRASE encrypts it")
    .addOption(new Option("--role <role>", "what it may sign").choices(roles).makeOptionMandatory())
    .requiredOption("--out <file>", "the key file")
    .action(async (options: KeygenFlags) => (await authority()).keygen(options));
  granting(onLedger(pqai, "delegate", "let another key rotate the profile for a time"))
    .requiredOption(
      "--permit <permission>",
      "rotate_profile, update_fingerprint or update_provenance; may be repeated",
      repeated,
    )
    .action(async (options: DelegateFlags) => (await authority()).delegate(options));
}

function granting(command: Command): Command {
  return command
    .requiredOption("--to <file>", "the .pub file of the key")
    .requiredOption("--valid-for <duration>", "such as 30d", duration)
    .option(...GOVERNANCE_KEY);
}

function registerDeployment(deployment: Command): void {
  granting(onLedger(deployment, "certify", "let a key sign deployments, and nothing else"))
    .requiredOption("--out <file>", "where to write its certificate")
    .action(async (options: GrantFlags & { out: string }) => (await authority()).certify(options));
  const ofChain = (name: string, description: string): Command =>
    deployment
      .command(name)
      .description(description)
      .requiredOption("--provenance <file>", "an export, whose head is the profile")
      .requiredOption("--trust <file>", "the public keys that you trust")
      .requiredOption("--certificate <file>", "the deployment key's certificate")
      .requiredOption("--weights <path>", "the deployed weights");
  ofChain("sign", "sign that deployed weights are those of a profile")
    .requiredOption("--key <file>", "the deployment key")
    .option("--meta <file>", "a JSON object that describes the deployment")
    .requiredOption("--out <file>", "where to write the envelope")
    .action(async (options: DeploymentFlags & { key: string; meta?: string; out: string }) =>
      (await authority()).sign(options),
    );
  ofChain("verify", "verify a deployment's envelope and weights")
    .argument("<envelope>", "the signed envelope")
    .action(async (file: string, options: DeploymentFlags) => (await authority()).verify(file, options));
}
