import { UnavailableError } from "../../core/errors";
import { startStack } from "../../devnet/stack";
import { note, report, table, warn, type OutputOptions } from "../output";
import { stopped, stopSignal } from "../stop-signal";

export interface DevFlags extends OutputOptions {
  dir: string;
  seed?: boolean;
}

export async function dev(flags: DevFlags): Promise<void> {
  const signal = stopSignal();
  const stack = await startStack({ dir: flags.dir, seed: flags.seed, onProblem: warn });
  const { network, networkFile, anvil, calendar, relayer, subgraph, watchdog } = stack;
  try {
    const services = table([
      ["  EVM test chain", `${anvil.url} (chain ${network.chainId})`],
      ["  Calendar, Bitcoin test chain", calendar.url],
      ["  Relayer", relayer.url],
      ["  Subgraph", subgraph.url],
      ["  Watchdog page", watchdog.url],
      ["  Network file", networkFile],
    ]);
    report(
      flags,
      { networkFile, ...network },
      "The local test network is ready. Nothing on it is evidence.",
      ...services,
    );
    note("Stop it with Ctrl-C.");
    await Promise.race([stopped(signal), anvil.ended]);
    if (!signal.aborted)
      throw new UnavailableError("ANVIL_FAILED", "the local chain ended; run tml dev again");
  } finally {
    await stack.close();
  }
}
