import { readNetwork } from "../../chain/network-file";
import { InputError } from "../../core/errors";
import { readSecret } from "../../io/secret";
import { servePage } from "../../watchdog/serve";
import { exportPage, type PageOptions } from "../../watchdog/site";
import { watchLogs, type Round, type WatchOptions } from "../../watchdog/watch";
import { counted } from "../../watchdog/wording";
import { EXIT, inline, note, report, warn, type OutputOptions } from "../output";
import { stopSignal } from "../stop-signal";
import { printFresh, printRound, type Format } from "./watch-lines";

export interface WatchFlags extends OutputOptions {
  network?: string;
  subgraph?: string;
  only?: string[];
  follow?: boolean;
  interval?: number;
  format?: Format;
  logs?: boolean;
  state?: string;
  webhook?: string;
  failOnAlert?: boolean;
  since?: number;
  quietAfter?: number;
  maxLag?: number;
  serve?: boolean;
  host: string;
  port: number;
  export?: string;
}

export async function watch(flags: WatchFlags): Promise<void> {
  const page: PageOptions = {
    network: flags.network === undefined ? undefined : await readNetwork(flags.network),
    subgraphUrl: flags.subgraph,
    only: flags.only,
    sinceMs: flags.since,
    quietAfterMs: flags.quietAfter,
    maxLagMs: flags.maxLag,
  };
  if (flags.export !== undefined) return writePage(flags.export, page, flags);
  const options: WatchOptions = {
    ...page,
    subgraphUrl: flags.subgraph ?? (await readSecret("TML_SUBGRAPH_URL")),
    webhookUrl: flags.webhook ?? (await readSecret("TML_WEBHOOK_URL")),
    stateFile: flags.state,
    intervalMs: flags.interval,
  };
  if (!options.subgraphUrl && !options.network) {
    throw new InputError("NO_SUBGRAPH", "give --network or --subgraph, or set TML_SUBGRAPH_URL");
  }
  const format = flags.json ? "json" : (flags.format ?? "table");
  await (flags.follow || flags.serve ? follow : once)(options, format, flags);
}

/** The environment's URL is left out on purpose: static files are public. */
async function writePage(dir: string, page: PageOptions, flags: WatchFlags): Promise<void> {
  if (!page.subgraphUrl && !page.network?.subgraphUrl) {
    throw new InputError(
      "NO_SUBGRAPH",
      "static files need a public subgraph URL, from --subgraph or the network file; TML_SUBGRAPH_URL is never exported",
    );
  }
  const files = await exportPage(dir, page);
  report(
    flags,
    { dir, files },
    `Wrote ${counted(files.length, "file")} to ${dir}. Put them on any web server.`,
  );
}

async function once(options: WatchOptions, format: Format, flags: WatchFlags): Promise<void> {
  for await (const round of watchLogs(options)) {
    printRound(round, format, flags.logs);
    warnOf(options, round);
    if (round.undelivered || round.alerts.some(({ log }) => !log)) process.exitCode = EXIT.pending;
    else if (flags.failOnAlert && round.fresh.length > 0) process.exitCode = EXIT.rejected;
    return;
  }
}

async function follow(
  options: WatchOptions,
  format: Format,
  { serve, host, port }: WatchFlags,
): Promise<void> {
  const signal = stopSignal();
  const page = serve ? await servePage({ ...options, host, port, onProblem: warn }) : undefined;
  if (page) note(`The watchdog page is at ${page.url}`);
  try {
    let previous: Round | undefined;
    for await (const round of watchLogs({ ...options, signal })) {
      if (round.indexer && !previous?.indexer)
        note(`Watching ${counted(round.logs.length, "log")}. Stop with Ctrl-C.`);
      printFresh(round.fresh, format, previous === undefined);
      warnOf(options, round, previous);
      previous = round;
    }
  } finally {
    await page?.close();
  }
}

function warnOf({ only = [] }: WatchOptions, { undelivered, indexer, logs }: Round, previous?: Round): void {
  for (const id of indexer && !previous?.indexer ? only : []) {
    // A log's id starts with its owner's address.
    if (!logs.some((log) => log.id.startsWith(id.toLowerCase()))) warn(`no log has the id or owner ${id}`);
  }
  if (undelivered && undelivered.count !== previous?.undelivered?.count) {
    warn(`${counted(undelivered.count, "alert")} not yet delivered: ${inline(undelivered.cause)}`);
  }
  if (indexer?.lagSeconds === null && previous?.indexer?.lagSeconds !== null) {
    note("The indexer's lag is unknown: that takes a network file whose node answers, or --max-lag.");
  }
}
