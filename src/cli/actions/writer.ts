import { TmlError } from "../../core/errors";
import { Ledger } from "../../ledger/ledger";
import type { LedgerWarning } from "../../ledger/options";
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
  const ledger = await Ledger.open(dir, { holder: `tml ${command}`, onWarning });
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

/** Adds what to do to the error of a held lock. `route` is the server's way to do the same. */
export function withAdvice(error: unknown, route: string): unknown {
  if (isLocked(error)) error.message += `. Wait for it or stop it; if it is a server, use its ${route}`;
  return error;
}
