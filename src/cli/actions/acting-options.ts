/** The options that the registry commands share. This file loads no chain code, so that help stays fast. */
import { InvalidArgumentError, Option, type Command } from "commander";
import type { Hex } from "../../core/checkpoint";
import { duration } from "../arguments";
import type { OutputOptions } from "../output";

export interface ReadingOptions extends OutputOptions {
  network?: string;
  dir?: string;
}

export interface SendingOptions extends ReadingOptions {
  payer?: string;
}

export interface ActingOptions extends SendingOptions {
  key?: string;
  account?: string;
  direct?: boolean;
  print?: "typed-data" | "calldata";
  validFor?: number;
}

/** Adds the options that say which network a command reads. */
export function reading(command: Command): Command {
  return command
    .optionsGroup("Network:")
    .option("--network <file>", "the network file (default: that of the ledger in --dir)")
    .option("--dir <ledger>", "a ledger, for its network and its owner")
    .optionsGroup("Options:");
}

/** Adds the options that say who makes a write, and who pays. By default the network's relayer does. */
export function acting(command: Command): Command {
  return reading(command)
    .optionsGroup("Who acts, and who pays (default: the network's relayer):")
    .option("--key <file>", "the acting key (default: the owner key of the ledger in --dir)")
    .addOption(
      new Option("--direct", "send it from the acting key, which pays").conflicts(["payer", "print"]),
    )
    .addOption(new Option("--payer <file>", "have this key's account pay").conflicts("print"))
    .addOption(
      new Option(
        "--print <form>",
        "send nothing: print typed data for tml request, or a call for a multisig",
      ).choices(["typed-data", "calldata"]),
    )
    .addOption(new Option("--account <address>", "with --print: who will sign or send it").conflicts("key"))
    .option(
      "--valid-for <duration>",
      "with --print typed-data: how long it can be sent (default: 7d)",
      duration,
    )
    .optionsGroup("Options:");
}

type Action = (...args: unknown[]) => Promise<void>;

/** Names the actions of a module, which is loaded only when one of them runs. */
export function lazily<Module>(load: () => Promise<Module>): (name: keyof Module) => Action {
  return (name) =>
    async (...args) =>
      ((await load())[name] as Action)(...args);
}

/** Parses an id or a hash: 64 hex digits, with or without `0x`. */
export function hash(text: string): Hex {
  if (!/^(0x)?[0-9a-f]{64}$/i.test(text)) throw new InvalidArgumentError("Expected 64 hex digits.");
  return `0x${text.slice(-64).toLowerCase()}`;
}

/** Parses a date, which is taken as UTC, or a time with its zone, into milliseconds. */
export function time(text: string): number {
  const date = /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d))?$/.exec(text)?.[1];
  // Date.parse would take 30 February as a day in March.
  if (date !== undefined && Date.parse(text) >= 0 && new Date(date).toISOString().startsWith(date))
    return Date.parse(text);
  throw new InvalidArgumentError("Expected a date such as 2027-01-31, or a time such as 2027-01-31T09:30Z.");
}

/** A time, given the present one. */
export type When = (now: number) => number;

/** Parses a time, or a duration from now. */
export function when(text: string): When {
  if (/^\d{4}-/.test(text)) {
    const at = time(text);
    return () => at;
  }
  const span = duration(text);
  return (now) => now + span;
}
