/** The options of commands in which a ledger's owner acts. This file loads no chain code, so help stays fast. */
import { Option, type Command } from "commander";
import { REVOCATION_REASONS, type RevocationReason } from "../../chain/enums";
import { acting, time, type ActingOptions } from "./acting-options";

export interface OwnerFlags extends ActingOptions {
  out?: string;
}

export interface ReasonFlags {
  reason?: RevocationReason;
  compromisedAt?: number;
}

export const OUT_OPTION = [
  "--out <folder>",
  "with --print: write there all that the owner must sign",
] as const;

/** Adds the options that say why a key is revoked, who signs for the owner, and who pays. */
export function revoking(command: Command): Command {
  command
    .addOption(new Option("--reason <reason>", "why the key is revoked").choices(REVOCATION_REASONS))
    .option(
      "--compromised-at <time>",
      "since when a thief may have had it; a claim, which voids no anchor",
      time,
    );
  return acting(command).option(...OUT_OPTION);
}
