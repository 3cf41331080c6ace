#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import { InputError, messageOf, RejectedError, TmlError } from "../core/errors";
import { EXIT, note, report } from "./output";

/** The modules in `commands/`, in the order in which a new user meets them. */
const COMMANDS = [
  ["demo", "dev"],
  ["init", "append", "serve", "review", "unlock", "seal", "show", "erase"],
  ["anchor", "status", "prove", "stamp"],
  ["verify", "audit", "watch", "ots", "canon"],
  ["key", "log", "profile", "delegation", "request"],
  ["cts", "pqai", "jep", "ktp"],
  ["deploy", "relayer", "subgraph", "archive", "restore"],
].flat();

function createProgram(): Command {
  const { version } = require("../../package.json") as { version: string };
  const program = new Command("tml")
    .description("Log AI decisions, anchor them on an EVM chain and on Bitcoin, and verify them.")
    .version(version)
    .exitOverride()
    .showHelpAfterError("Add --help for usage.")
    .addHelpText(
      "after",
      "\nExit codes: 0 success, 1 invalid or denied, 2 bad input, 3 pending or unchecked.",
    );
  // A command starts sooner without the declarations of the others.
  const named = COMMANDS.filter((name) => name === process.argv[2]);
  for (const name of named.length > 0 ? named : COMMANDS) {
    (require(`./commands/${name}`) as { register(program: Command): void }).register(program);
  }
  addJsonOption(program);
  return program;
}

function addJsonOption(command: Command): void {
  if (command.parent && (command.commands.length === 0 || command.options.length > 0)) {
    command.option("--json", "print the result as one JSON value");
  }
  command.commands.forEach(addJsonOption);
}

function fail(error: unknown): void {
  const usage = error instanceof CommanderError;
  if (usage && error.exitCode === 0) return;
  // An unforeseen fault means "could not check": it must never read as a verdict.
  process.exitCode =
    usage || error instanceof InputError
      ? EXIT.input
      : error instanceof RejectedError
        ? EXIT.rejected
        : EXIT.pending;
  if (!usage) note(`error: ${messageOf(error)}`);
  if (process.env.TML_DEBUG && error instanceof Error) note(error.stack ?? "");
  if (process.argv.includes("--json")) {
    const code = usage ? "BAD_USAGE" : error instanceof TmlError ? error.code : "INTERNAL";
    report({ json: true }, { error: { code, message: messageOf(error) } });
  }
}

// A reader such as `head` may close the pipe early.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

createProgram().parseAsync().catch(fail);
