import { TmlError } from "../../core/errors";
import { Ledger } from "../../ledger/ledger";
import type { LedgerOptions, LedgerWarning } from "../../ledger/options";
import { warn } from "../output";

const MOST_WARNINGS = 10;

/** Runs `work` as the ledger's writer, and gives the lock back whatever happens. */
export async function asWriter<T>(
  dir: string,
  command: string,
  work: (ledger: Ledger) => Promise<T>,
): Promise<T> {
  let warnings = 0;
  const onWarning = ({ message }: LedgerWarning): void => {
    if (++warnings <= MOST_WARNINGS) warn(message);
  };
  const ledger = await Ledger.open(dir, { ...asCommand(command), onWarning });
  try {
    return await work(ledger);
  } finally {
    await ledger.close();
    if (warnings > MOST_WARNINGS) warn(`and ${warnings - MOST_WARNINGS} more warnings like these`);
  }
}

export function isLocked(error: unknown): error is TmlError {
  return error instanceof TmlError && error.code === "LEDGER_LOCKED";
}

/** Adds what to do to the error of a held lock. `instead` is the way that leaves the holder running. */
export function withAdvice(error: unknown, instead: string): unknown {
  if (isLocked(error)) error.message += `. Wait for it, stop it, or ${instead}`;
  return error;
}

/** Names the command to other writers, and prints the ledger's warnings. */
export function asCommand(command: string): LedgerOptions {
  return { holder: `tml ${command}`, onWarning: ({ message }) => warn(message) };
}
