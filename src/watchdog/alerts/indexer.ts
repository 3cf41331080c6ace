import { z } from "zod";
import { isLocalChain, type Network } from "../../chain/network";
import { request } from "../../io/request";
import type { IndexedHead } from "../subgraph/client";
import { dateTime, isoTime, span } from "../wording";
import type { Alert, AlertKind } from "./alert";

const blockReply = z.object({
  result: z.object({ timestamp: z.string().regex(/^0x[0-9a-f]+$/) }).nullable(),
});

export function indexerAlert(kind: AlertKind, time: number, message: string): Alert {
  return { id: kind, kind, severity: "critical", since: isoTime(time), message };
}

/** The alert on an indexer that has failed, or trails the chain by more than `maxLag` seconds. */
export function judgeIndexer(head: IndexedHead, lag: number | null, maxLag: number): Alert | undefined {
  const caveat = `Logs are judged as of block ${head.block}, ${dateTime(head.time)}.`;
  if (head.failed)
    return indexerAlert("indexer-failed", head.time, `Indexing stopped at an error. ${caveat}`);
  if (lag === null || lag <= maxLag) return undefined;
  return indexerAlert("indexer-lagging", head.time, `The indexer is ${span(lag)} behind. ${caveat}`);
}

/**
 * For how many seconds a block has been waiting for the indexer, or null if that cannot be told. A public chain
 * always has a next block. A local one mines on demand, so its node is asked.
 */
export async function measureLag(
  head: IndexedHead,
  now: number,
  network?: Network,
  signal?: AbortSignal,
): Promise<number | null> {
  if (!network || !isLocalChain(network)) return Math.max(0, now - head.time);
  const { rpcUrl } = network;
  if (!rpcUrl) return null;
  const timeOf = async (tag: string): Promise<number | undefined> => {
    const json = { jsonrpc: "2.0", id: 1, method: "eth_getBlockByNumber", params: [tag, false] };
    const { result } = blockReply.parse((await request(rpcUrl, { json, signal })).json());
    return result ? Number(result.timestamp) : undefined;
  };
  try {
    const next = await timeOf(`0x${(head.block + 1).toString(16)}`);
    // The clock of a local chain may have been set ahead.
    return next === undefined ? 0 : Math.max(now, (await timeOf("latest")) ?? next) - next;
  } catch {
    return null;
  }
}
