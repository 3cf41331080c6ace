import type { Network } from "../chain/network";
import { InputError } from "../core/errors";
import { byUrgency, type Alert } from "./alerts/alert";
import { judgeIndexer, measureLag } from "./alerts/indexer";
import { DEFAULT_THRESHOLDS, judgeLog, type Thresholds } from "./alerts/judge";
import { SubgraphClient, type IndexedHead } from "./subgraph/client";
import { logSchema, type WatchedLog } from "./subgraph/entities";
import { QUERIES } from "./subgraph/queries";
import { quoted } from "./wording";

export interface SubgraphSource {
  /** Names the subgraph and its chain. */
  network?: Network;
  /** Takes the place of the network's `subgraphUrl`. It may hold an API key. */
  subgraphUrl?: string;
}

export interface SurveyOptions extends SubgraphSource, Thresholds {
  /** Log ids and owners' addresses. Default: every log. */
  only?: string[];
  /** The `indexer.time` of an earlier survey. Whatever happened after it is reported, even beyond `sinceMs`. */
  resumeFrom?: number;
  signal?: AbortSignal;
  /** The clock, in milliseconds. */
  now?: () => number;
}

/** The logs as they stood at one block, and what is wrong with them or with the indexer. */
export interface Survey {
  /** `lagSeconds` is null where an idle local chain cannot be told from a late indexer. */
  indexer: IndexedHead & { lagSeconds: number | null };
  logs: WatchedLog[];
  /** The most urgent first. */
  alerts: Alert[];
}

const LOOPBACK = /^(localhost|127\.[\d.]+|\[::1])$/;

/**
 * Reads every log from a subgraph and judges it. It throws `UnavailableError` if the subgraph cannot be read.
 * It runs in a browser too.
 *
 * @example
 * const { alerts } = await surveyLogs({ network: await readNetwork("network.json") });
 */
export async function surveyLogs(options: SurveyOptions): Promise<Survey> {
  const wanted = parseWanted(options.only ?? []);
  const { indexer, alerts } = await surveyIndexer(options);
  const client = new SubgraphClient(subgraphUrlOf(options), options.signal);
  const logs = await readLogs(client, indexer.block, wanted);
  const { sinceMs = DEFAULT_THRESHOLDS.sinceMs, resumeFrom = indexer.time } = options;
  const thresholds = { ...options, sinceMs: Math.max(sinceMs, (indexer.time - resumeFrom) * 1_000) };
  const found = logs.flatMap((log) => judgeLog(log, indexer.time, thresholds));
  return { indexer, logs, alerts: [...alerts, ...found].sort(byUrgency) };
}

/** How far the subgraph has come, and whether that is far enough. */
export async function surveyIndexer(options: SurveyOptions): Promise<Omit<Survey, "logs">> {
  const { network, signal, now = Date.now, maxLagMs } = options;
  const url = subgraphUrlOf(options);
  const head = await new SubgraphClient(url, signal).head();
  // An unnamed chain on this machine may be one that mines on demand.
  const mayIdle = !network && maxLagMs === undefined && LOOPBACK.test(new URL(url).hostname);
  const lagSeconds = mayIdle ? null : await measureLag(head, Math.floor(now() / 1_000), network, signal);
  const trouble = judgeIndexer(head, lagSeconds, (maxLagMs ?? DEFAULT_THRESHOLDS.maxLagMs) / 1_000);
  return { indexer: { ...head, lagSeconds }, alerts: trouble ? [trouble] : [] };
}

export function subgraphUrlOf({ network, subgraphUrl = network?.subgraphUrl }: SubgraphSource): string {
  if (subgraphUrl) return httpUrl(subgraphUrl, "the subgraph");
  throw new InputError("NO_SUBGRAPH", "name a subgraph: give its URL, or a network file with a subgraphUrl");
}

/** Refuses anything but an http(s) URL, without quoting what may be a secret. */
export function httpUrl(url: string, service: string): string {
  if (/^https?:\/\//.test(url) && URL.canParse(url)) return url;
  throw new InputError("BAD_URL", `the address of ${service} must be an http(s) URL`);
}

/** Log ids and owners' addresses, in the subgraph's spelling. */
export function parseWanted(only: string[]): string[] {
  const odd = only.find((text) => !/^0x([0-9a-f]{40}|[0-9a-f]{64})$/i.test(text));
  if (odd === undefined) return only.map((text) => text.toLowerCase());
  throw new InputError("BAD_LOG", `${quoted(odd)} is neither a log's id nor an owner's address`);
}

async function readLogs(client: SubgraphClient, block: number, wanted: string[]): Promise<WatchedLog[]> {
  if (wanted.length === 0) return client.all(logSchema, QUERIES.logs, { block });
  const read = async (query: string, bytes: number): Promise<WatchedLog[]> => {
    const ids = wanted.filter((id) => id.length === 2 + 2 * bytes);
    return ids.length > 0 ? client.all(logSchema, query, { block, ids }) : [];
  };
  const logs = [...(await read(QUERIES.logsById, 32)), ...(await read(QUERIES.logsByOwner, 20))];
  return [...new Map(logs.map((log) => [log.id, log])).values()];
}
