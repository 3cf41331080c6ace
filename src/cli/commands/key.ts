import { Option, type Command } from "commander";
import { hash, lazily, reading } from "../actions/acting-options";
import { revoking } from "../actions/owner-options";

const run = lazily(() => import("../actions/key.js"));
const runOnFile = lazily(() => import("../actions/key-file.js"));

const ALGORITHMS = ["Ed25519", "P-256", "ML-DSA-44", "ML-DSA-65", "ML-DSA-87"];

/** Adds the options that name a key other than the ledger's signing key. */
function naming(command: Command): Command {
  return command
    .optionsGroup("Another key than the ledger's signing key:")
    .addOption(new Option("--address <address>", "an EVM address").conflicts(["id", "publicKey"]))
    .addOption(
      new Option("--id <key id>", "a key's id in the registry").argParser(hash).conflicts("publicKey"),
    )
    .option("--public-key <hex or file>", "a raw public key in hex, with --algorithm")
    .addOption(new Option("--algorithm <name>", "the public key's algorithm").choices(ALGORITHMS))
    .optionsGroup("Options:");
}

export function register(program: Command): void {
  const group = program
    .command("key")
    .helpGroup("Registries:")
    .description("make, inspect, rotate and revoke keys")
    .addHelpText("after", "\nSecrets: TML_PASSPHRASE and TML_PKCS11_PIN, or each with _FILE.");

  reading(naming(group.command("status")))
    .summary("show a ledger's keys, and whether the chains have them revoked")
    .description(
      "Show a ledger's keys, or one key, and what each chain says of them now. Exits with 1 if the key, or " +
        "one that the ledger uses, is revoked, and with 3 if a chain could not be asked.",
    )
    .option("--owner <address>", "without --dir: whose revocations count (default: only the key's own)")
    .addHelpText("after", "\nExample:\n  tml key status --dir ledger")
    .action(run("status"));

  revoking(group.command("rotate"))
    .summary("replace a ledger's signing key, on chain and in the log")
    .description(
      "Appoint a new signing key and revoke the old one on each of the ledger's chains, and log a " +
        "tml.key_rotation entry that both keys sign (with --reason lost, only the new one). It works beside " +
        "tml serve and tml anchor --follow. If it is cut short, run it again.",
    )
    .option("--new-key <file>", "a key file of tml key new (default: a new key, kept as the old one was)")
    .addHelpText(
      "after",
      "\nExamples:\n  tml key rotate --dir ledger\n" +
        "  tml key rotate --dir ledger --print calldata --out calls    # the owner is a multisig",
    )
    .action(run("rotate"));

  revoking(naming(group.command("revoke")))
    .summary("revoke a key for good, on chain and in the log")
    .description(
      "Revoke a ledger's signing key, or another key of its owner, on each of its chains, and log a " +
        "tml.key_revocation entry. What was anchored before stays valid. The log takes no more anchors until " +
        "tml key rotate. Where the ledger is not at hand, give --network and --key in place of --dir.",
    )
    .addOption(
      new Option(
        "--self",
        "the key of --key, or else the ledger's signing key, revokes itself for everyone; no owner is needed",
      ).conflicts(["address", "id", "publicKey", "print"]),
    )
    .option("--successor <address or key id>", "the key that takes over")
    .addHelpText(
      "after",
      "\nExamples:\n  tml key revoke --dir ledger --reason compromised --compromised-at 2026-03-01\n" +
        "  tml key revoke --network network.json --key owner.json --algorithm Ed25519 --public-key key.hex",
    )
    .action(run("revoke"));

  group
    .command("new")
    .summary("make a key file")
    .description(
      "Make a secp256k1 key in a file that only you can read, or inside an HSM. It is encrypted if " +
        "TML_PASSPHRASE is set. No file is ever replaced.",
    )
    .argument("<file>", "the key file to write")
    .option("--encrypt", "insist that it be encrypted")
    .option("--import <file>", "store the private key that this file holds in hex; - is standard input")
    .addOption(new Option("--pkcs11 <library>", "keep it in an HSM").conflicts(["encrypt", "import"]))
    .option("--token <label>", "with --pkcs11: the token")
    .option("--token-key <hex>", "with --pkcs11: adopt the key of this CKA_ID, and generate none")
    .addHelpText(
      "after",
      "\nExamples:\n  tml key new owner.json --encrypt\n" +
        "  tml key new signer.json --pkcs11 /usr/lib/softhsm/libsofthsm2.so --token tml",
    )
    .action(runOnFile("create"));

  group
    .command("encrypt")
    .summary("encrypt a key file, or change its passphrase")
    .description(
      "Encrypt a key file in place with TML_PASSPHRASE. To change a passphrase, also set TML_NEW_PASSPHRASE. " +
        "Backups and the disk's free space may still hold the old file: if that matters, rotate the key.",
    )
    .argument("<file>", "the key file")
    .addHelpText("after", "\nExample:\n  TML_PASSPHRASE_FILE=pass.txt tml key encrypt ledger/keys/owner.json")
    .action(runOnFile("encrypt"));
}
