import { Argument, type Command } from "commander";
import { acting, hash, lazily, reading, when } from "../actions/acting-options";
import { count, repeated } from "../arguments";

const run = lazily(() => import("../actions/delegation.js"));

const PERMISSIONS =
  "appoint-signer, rotate-profile, report-drift, delegate, or bit-4 to bit-255; repeat it, or use commas";

export function register(program: Command): void {
  const group = program
    .command("delegation")
    .helpGroup("Registries:")
    .description("let another key act for you, within a scope and for a time")
    .addHelpText(
      "after",
      "\nExample:\n  tml delegation propose 0xDELEGATE --allow rotate-profile --expires 90d --dir ledger\n" +
        "  tml delegation accept 0xID --key delegate.json --network network.json\n" +
        "  tml delegation withdraw 0xID --dir ledger",
    );
  const onId = (name: string, description: string): Command =>
    group.command(name).description(description).argument("<id>", "the delegation's id", hash);

  acting(group.command("propose").description("offer a delegation, never wider or longer than its parent"))
    .argument("<delegate>", "the address that is to act for you")
    .requiredOption("--allow <permission>", PERMISSIONS, repeated)
    .requiredOption("--expires <when>", "the end of its authority: a time, or a duration such as 90d", when)
    .option("--accept-by <when>", "when the offer times out (default: 7d, or the expiry if sooner)", when)
    .option("--resource <id>", "the one log or model that it covers (default: all of the owner's)", hash)
    .option("--parent <id>", "the delegation under which you act, if you are not the owner", hash)
    .option("--governor <address>", "one of up to 16 who settle disputes; repeat it", repeated)
    .option("--threshold <count>", "how many governors must agree (default: more than half)", count)
    .option("--subject <hash>", "the hash of what it mirrors, such as a JEP receipt", hash)
    .action(run("propose"));

  acting(onId("accept", "take up an offer, as its delegate")).action(run("accept"));
  acting(onId("cancel", "take back an offer, or decline it")).action(run("cancel"));
  acting(onId("withdraw", "end its authority and that of all below it, at once; one party is enough")).action(
    run("withdraw"),
  );

  acting(onId("terminate", "consent to end it; it ends once both parties have asked for the same"))
    .option(
      "--erase <hash>",
      "end it as erased, not archived, with the hash of the proof of key destruction",
      hash,
    )
    .action(run("terminate"));

  acting(onId("dispute", "freeze it, and all below it, until its governors decide"))
    .option("--evidence <hash>", "the hash of your evidence", hash)
    .action(run("dispute"));

  acting(onId("resolve", "vote in a dispute, as a governor"))
    .addArgument(new Argument("<vote>", "whether the delegation stands").choices(["valid", "invalid"]))
    .option("--round <count>", "which dispute (default: the present one)", count)
    .action(run("resolve"));

  reading(onId("show", "show its terms and state")).action(run("show"));

  reading(onId("check", "exit 0 if it allows something now, and 1 if not"))
    .requiredOption("--allow <permission>", PERMISSIONS, repeated)
    .requiredOption("--owner <address>", "whose authority is needed")
    .requiredOption("--delegate <address>", "who wants to use it")
    .option("--resource <id>", "the log or model (default: all of the owner's)", hash)
    .action(run("check"));

  reading(group.command("list").description("list an owner's delegations, or a delegate's"))
    .option("--owner <address>", "the first delegator (default: the owner of the ledger in --dir)")
    .option("--delegate <address>", "the delegate")
    .action(run("list"));
}
