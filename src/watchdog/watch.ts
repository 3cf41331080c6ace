import { setTimeout as sleep } from "node:timers/promises";
import { UnavailableError } from "../core/errors";
import { postWebhook } from "../io/webhook";
import { writeJson } from "../io/write-file";
import { ALERT_TITLES, type Alert } from "./alerts/alert";
import { indexerAlert } from "./alerts/indexer";

import { advance, lockState, readState, type WatchState } from "./state";
import { httpUrl, surveyLogs, type Survey, type SurveyOptions } from "./survey";
import { counted } from "./wording";

export interface WatchOptions extends Omit<SurveyOptions, "resumeFrom"> {
  /** Remembers raised and undelivered alerts across restarts. One watcher at a time may use it. */
  stateFile?: string;
  /** Is sent each new alert at least once. */
  webhookUrl?: string;
  /** From the end of one round to the next. Default 20 s. */
  intervalMs?: number;
}

/** One look at the subgraph. If it could not be read, `indexer` is absent and an alert says why. */
export interface Round extends Omit<Survey, "indexer">, Partial<Pick<Survey, "indexer">> {
  /** Those of `alerts` that no earlier round has raised. */
  fresh: Alert[];
  /** Set while alerts wait for the webhook. */
  undelivered?: { count: number; cause: string };
}

const ALERTS_PER_POST = 50;

/**
 * Surveys the logs round after round, until the signal aborts or the caller leaves the loop.
 *
 * @example
 * for await (const { fresh } of watchLogs({ network, stateFile: "watch.json" })) {
 *   for (const alert of fresh) console.log(alert.kind, alert.log?.owner, alert.message);
 * }
 */
export async function* watchLogs(options: WatchOptions): AsyncGenerator<Round, void> {
  if (options.webhookUrl !== undefined) httpUrl(options.webhookUrl, "the webhook");
  const lock = options.stateFile === undefined ? undefined : lockState(options.stateFile);
  try {
    yield* rounds(options);
  } finally {
    lock?.release();
  }
}

async function* rounds(options: WatchOptions): AsyncGenerator<Round, void> {
  const { stateFile, webhookUrl, intervalMs = 20_000, signal } = options;
  let state = await readState(stateFile);
  const save = async (next: WatchState): Promise<void> => {
    if (stateFile !== undefined) await writeJson(stateFile, next);
    state = next;
  };
  while (!signal?.aborted) {
    const survey = await look({ ...options, resumeFrom: state.chainTime || undefined });
    if (signal?.aborted) return;
    const { state: next, fresh } = advance(state, survey.alerts, survey.indexer);
    await save({ ...next, outbox: webhookUrl ? [...next.outbox, ...fresh] : next.outbox });
    let undelivered: Round["undelivered"];
    try {
      while (webhookUrl && state.outbox.length > 0 && !signal?.aborted) {
        await postWebhook(webhookUrl, payload(state.outbox.slice(0, ALERTS_PER_POST)));
        await save({ ...state, outbox: state.outbox.slice(ALERTS_PER_POST) });
      }
    } catch (error) {
      if (!(error instanceof UnavailableError)) throw error;
      undelivered = { count: state.outbox.length, cause: error.message };
    }
    yield { ...survey, fresh, undelivered };
    await sleep(Math.min(intervalMs, 2 ** 31 - 1), undefined, { signal }).catch(() => undefined);
  }
}

async function look(options: SurveyOptions): Promise<Omit<Round, "fresh">> {
  const { now = Date.now } = options;
  try {
    return await surveyLogs(options);
  } catch (error) {
    if (!(error instanceof UnavailableError)) throw error;
    const kind = error.code === "INDEXING_FAILED" ? "indexer-failed" : "indexer-unreachable";
    return {
      logs: [],
      alerts: [indexerAlert(kind, now() / 1_000, `No log could be judged: ${error.message}`)],
    };
  }
}

/** Chat services render `text` as markup, so it holds nothing that a stranger wrote. */
function payload(alerts: Alert[]): object {
  const lines = alerts.map(({ kind, log }) => `${ALERT_TITLES[kind]}${log ? `: log ${log.id}` : ""}`);
  return {
    version: 1,
    text: [`TML watchdog: ${counted(alerts.length, "alert")}`, ...lines].join("\n"),
    alerts,
  };
}
