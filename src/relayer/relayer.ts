import { messageOf } from "../core/errors";
import { listen } from "../io/listen";
import { Loop } from "./loop";
import type { RelayerOptions } from "./options";
import { openReplica } from "./replica";

/** A running replica. */
export interface Relayer {
  url: string;
  port: number;
  /** Answers the requests under way, then stops. What is queued or pending waits for the next sender. */
  close(): Promise<void>;
}

/**
 * Starts a relayer: an HTTP service that queues checkpoints, roots and signed calls, and pays to anchor them.
 * Any number may share one database.
 *
 * @example
 * const relayer = await startRelayer({ network, account, database: "relayer-data", port: 8470 });
 * await relayer.close();
 */
export async function startRelayer(options: RelayerOptions): Promise<Relayer> {
  const stop = new AbortController();
  const loops: Loop[] = [];
  const wake = (): void => loops[0]?.wake();
  const { service, api, sender, stamper } = await openReplica(options, { stopping: stop.signal, wake });
  const { config, store, log, alerts } = service;
  const server = await listen(api, config).catch(async (error: unknown) => {
    await store.close();
    throw error;
  });
  log.info({ url: server.url, account: config.account.address, database: store.engine }, "listening");
  if (!stamper) log.warn("the network file names no calendars, so nothing is stamped on Bitcoin");

  loops.push(new Loop(() => sender.tick(), config.pollMs));
  // A loop of its own, so that a slow calendar never holds up the chain, nor the chain a calendar.
  const stamp = async (): Promise<void> => {
    if (sender.leading) await stamper?.tick().catch((error: unknown) => log.error(messageOf(error)));
  };
  if (stamper) loops.push(new Loop(stamp, config.pollMs));

  let closed: Promise<void> | undefined;
  const close = async (): Promise<void> => {
    await server.close();
    stop.abort();
    await Promise.all(loops.map((loop) => loop.stop()));
    await store.close();
    await alerts.delivered();
    log.info("stopped");
  };
  return { url: server.url, port: server.port, close: () => (closed ??= close()) };
}
