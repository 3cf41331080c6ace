import type { Command } from "commander";
import { acting, lazily, reading } from "../actions/acting-options";

const run = lazily(() => import("../actions/request.js"));

const FILE = "typed data from --print typed-data, or - for standard input";

export function register(program: Command): void {
  const group = program
    .command("request")
    .helpGroup("Registries:")
    .description("sign a registry write on one machine, and send it from another")
    .addHelpText(
      "after",
      "\nExample:\n  tml delegation withdraw 0xID --dir ledger --print typed-data > request.json\n" +
        "  tml request sign request.json --key owner.json > signature.txt    # where the key is\n" +
        "  tml request submit request.json --signature signature.txt --dir ledger",
    );
  const onFile = (name: string, description: string): Command =>
    group.command(name).description(description).argument("<file>", FILE);

  onFile("show", "show what a signature would allow; contacts nothing").action(run("show"));

  onFile("sign", "print the signature of a request; contacts nothing")
    .requiredOption("--key <file>", "the key of the request's account")
    .action(run("sign"));

  reading(onFile("submit", "send a request with its signature, through the network's relayer by default"))
    .requiredOption(
      "--signature <hex or file>",
      "from tml request sign, eth_signTypedData_v4 or an ERC-1271 wallet",
    )
    .option("--payer <file>", "have this key's account pay")
    .action(run("submit"));

  acting(onFile("cancel", "make the signature of a request that was not sent worthless")).action(
    run("cancel"),
  );
}
