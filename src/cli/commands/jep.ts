import { Option, type Command } from "commander";
import { lazily, when } from "../actions/acting-options";
import { count, repeated } from "../arguments";

const issue = lazily(() => import("../actions/jep-issue.js"));
const read = lazily(() => import("../actions/jep-verify.js"));
const keep = lazily(() => import("../actions/jep-records.js"));

const EXAMPLE = `
Example:
  tml jep keygen screening.json
  tml jep keygen specialist.json
  tml jep judge case.jws --key screening.json --content finding.txt
  tml jep delegate case.jws --key screening.json --to "$(tml jep id specialist.json)"
  tml jep accept case.jws --key specialist.json
  tml jep terminate case.jws --key specialist.json --cosign screening.json
  tml jep verify case.jws
  tml jep trace case.jws`;

export function register(program: Command): void {
  const jep = program
    .command("jep")
    .helpGroup("Standards:")
    .summary("sign, verify and trace who is responsible for a judgment (JEP)")
    .description(
      "Receipts that say who judged, who took over, and how it ended. A chain is a file with one receipt on each line.",
    )
    .addHelpText("after", EXAMPLE);

  const onChain = (name: string, description: string): Command =>
    withKeys(
      jep.command(name).description(description).argument("<chain>", "a file of receipts, oldest first"),
    )
      .option("--governor <id>", "one who settles disputes, if the chain names none; repeat it", repeated)
      .option("--threshold <count>", "how many governors must sign (default: more than half)", count);
  const issuing = (name: string, description: string): Command =>
    onChain(name, description)
      .requiredOption("--key <file>", "the signer's key, from tml jep keygen or tml key new")
      .option("--dir <ledger>", "also log the receipt there, to be anchored")
      .option("--extensions <file>", "a JSON object of more payload fields, such as jurisdiction or ai_act")
      .option("--encrypt-to <id>", "encrypt the payload to this X25519 did:key");

  jep.commandsGroup("Keys:");
  jep
    .command("keygen")
    .description("make a key, and print its did:key; TML_PASSPHRASE encrypts it")
    .argument("<file>", "the new key file")
    .addOption(
      new Option("--type <type>", "X25519 decrypts; the others sign")
        .choices(["Ed25519", "P-256", "X25519"])
        .default("Ed25519"),
    )
    .action(keep("keygen"));
  jep
    .command("id")
    .description("print the actor id of a key")
    .argument("<key>", "a key file, or a DID")
    .option("--registry", "print its id in the key registry instead, for tml key revoke --id")
    .action(keep("id"));

  jep.commandsGroup("Add a receipt to a chain:");
  withContent(issuing("judge", "make a judgment; the first one starts the chain, and may name its governors"))
    .option("--scope <uri>", "the authority under which it is made")
    .action(issue("judge"));
  withContent(issuing("refuse", "record a refusal to judge"))
    .requiredOption("--reason <text>", "why")
    .option("--policy <uri>", "the rule that forbids it")
    .action(issue("refuse"));
  issuing("delegate", "offer responsibility to another actor")
    .requiredOption("--to <id>", "the delegatee")
    .option("--scope <uri>", "what is delegated")
    .option("--accept-by <when>", "when the offer times out: a time, or a duration (default: 1h)", when)
    .option("--until <when>", "when the delegatee's authority ends (default: never)", when)
    .action(issue("delegate"));
  issuing("accept", "take up the open offer").action(issue("accept"));
  issuing("cancel", "take back the open offer, or decline it").action(issue("cancel"));
  issuing("withdraw", "end a delegatee's authority at once; one signature is enough")
    .option("--from <id>", "the delegatee (default: the newest)")
    .action(issue("withdraw"));
  withConsents(issuing("terminate", "end the chain; once delegated, it takes mandator and delegatee"))
    .option("--pkd <hash>", "end it as erased, with this proof of key destruction")
    .addOption(
      new Option("--erase", "destroy the key of its content in --dir, and end it with the proof").conflicts([
        "pkd",
        "consent",
        "with",
      ]),
    )
    .action(issue("terminate"));
  withMode(issuing("audit", "verify the chain, and sign the result; DISPUTED freezes it")).action(
    issue("audit"),
  );
  issuing("dispute", "freeze the chain, as a party or a governor").action(issue("dispute"));
  withConsents(issuing("resolve", "settle a dispute, with enough governors"))
    .addOption(
      new Option("--outcome <outcome>", "what becomes of the chain")
        .choices(["continue", "invalid"])
        .makeOptionMandatory(),
    )
    .requiredOption("--statement <text>", "why")
    .action(issue("resolve"));
  issuing("rotate", "give the roles of an old key to --key")
    .requiredOption("--previous <file>", "the old key")
    .action(issue("rotate"));

  jep.commandsGroup("Read a chain:");
  withMode(onChain("verify", "check its signatures, links and transitions; it needs no network and no clock"))
    .option("--proofs <file>", "also check its time anchors, with the proofs from tml jep prove")
    .option("--network <file>", "your network file, for the anchors and for revoked keys")
    .option("--owner <address>", "whose revocations count, besides the log's owner; repeat it", repeated)
    .action(read("verify"));
  onChain("trace", "draw its chain of responsibility").action(read("trace"));
  onChain("show", "print its receipts, decoded")
    .addOption(
      new Option("--tier <tier>", "1 is public, 2 for auditors, 3 private")
        .choices(["1", "2", "3"])
        .default("3"),
    )
    .action(read("show"));
  onChain("endorse", "print a platform's signature over it, for --mode platform and dual")
    .requiredOption("--key <file>", "the platform's key")
    .action(read("endorse"));

  jep.commandsGroup("Ledger and registry:");
  const inLedger = (name: string, description: string): Command =>
    jep.command(name).description(description).requiredOption("--dir <ledger>", "the ledger");
  withKeys(inLedger("submit", "log a receipt that was signed elsewhere in the last 5 seconds"))
    .argument("<file>", "a file whose last line is the receipt, or - for standard input")
    .action(keep("submit"));
  inLedger("export", "print a chain that the ledger holds")
    .argument("<receipt>", "the id of any receipt in it")
    .action(keep("exportChain"));
  inLedger("content", "print a receipt's private content, unless it was erased")
    .argument("<receipt>", "the receipt's id")
    .action(keep("content"));
  onChain("prove", "write the proofs to which a chain's time anchors resolve")
    .requiredOption("--dir <ledger>", "the ledger")
    .requiredOption("--out <file>", "where to write them")
    .action(keep("prove"));
  onChain("mirror", "bring the delegation registry in step with a chain of EVM accounts")
    .requiredOption("--network <file>", "the network file")
    .option(
      "--key <file>",
      "an account that sends its own steps; repeat it (default: only compare)",
      repeated,
    )
    .option("--payer <file>", "have this key's account pay (default: the network's relayer)")
    .action(keep("mirror"));
}

function withKeys(command: Command): Command {
  return command
    .option("--keys <file>", "a JWK Set for actors other than did:key and did:pkh; each kid is an actor's id")
    .option("--decrypt <file>", "an X25519 key for encrypted payloads; repeat it", repeated);
}

function withContent(command: Command): Command {
  return command
    .option("--content <file>", "what was judged; only its SHA-256 is kept")
    .option("--what <hash>", "that hash itself: sha256: and 64 hex digits")
    .option("--decision <sequence_id>", "a decision in --dir", count)
    .option("--private <file>", "a text to keep in --dir, under a key that terminate --erase destroys");
}

function withConsents(command: Command): Command {
  return command
    .option("--cosign <file>", "the key of another who signs here; repeat it", repeated)
    .option("--with <file>", "another's signature, from --consent; repeat it", repeated)
    .addOption(
      new Option("--consent", "add nothing: print your signature for another's --with").conflicts([
        "with",
        "cosign",
      ]),
    );
}

function withMode(command: Command): Command {
  return command
    .addOption(
      new Option("--mode <mode>", "how to verify").choices(["open", "platform", "dual"]).default("open"),
    )
    .option("--platform <id>", "the platform that you trust")
    .option("--endorsement <file>", "its signature, from tml jep endorse");
}
