import { z } from "zod";
import { InputError } from "../core/errors";
import { tryFileLock, type Lock } from "../io/file-lock";
import { readStored } from "../io/stored";
import { ALERT_TITLES, SEVERITIES, type Alert, type AlertKind } from "./alerts/alert";
import type { Survey } from "./survey";
import { HOUR } from "./wording";

const alertSchema = z.object({
  id: z.string(),
  kind: z.enum(Object.keys(ALERT_TITLES) as AlertKind[]),
  severity: z.enum(SEVERITIES),
  since: z.string(),
  message: z.string(),
  log: z.object({ id: z.string(), name: z.string(), owner: z.string() }).optional(),
});

const stateSchema = z.strictObject({
  version: z.literal(1),
  /** The time of the newest block that has been judged. */
  chainTime: z.int().nonnegative(),
  /** Each alert that was raised, with the chain's time when it last held. */
  raised: z.record(z.string(), z.int().nonnegative()),
  /** Alerts that the webhook has not yet accepted. */
  outbox: z.array(alertSchema),
});

/** What a watcher remembers between rounds. */
export type WatchState = z.infer<typeof stateSchema>;

/** A log's alert must have been gone this long before it is raised anew, so that a borderline one comes once. */
const FORGET_AFTER = HOUR;

/** Two watchers would overwrite each other's outbox. */
export function lockState(path: string): Lock {
  const lock = tryFileLock(`${path}.lock`);
  if (lock) return lock;
  throw new InputError("STATE_IN_USE", `${path}: another watcher is using this state file`);
}

export async function readState(path: string | undefined): Promise<WatchState> {
  const stored =
    path === undefined ? undefined : await readStored(path, stateSchema, { maxBytes: 256 * 1024 * 1024 });
  return stored ?? { version: 1, chainTime: 0, raised: {}, outbox: [] };
}

/** Takes in a round's alerts, and gives those that were not raised before. */
export function advance(
  state: WatchState,
  alerts: Alert[],
  indexer?: Survey["indexer"],
): { state: WatchState; fresh: Alert[] } {
  const healthy = alerts.every(({ log }) => log);
  // An indexer that starts over passes through old alarms, which are no news.
  const replaying = !healthy && (indexer?.time ?? 0) < state.chainTime;
  const current = replaying ? alerts.filter(({ log }) => !log) : alerts;
  const chainTime = indexer && !replaying ? indexer.time : state.chainTime;
  const kept = Object.entries(state.raised).filter(
    ([id, held]) => !healthy || (!id.startsWith("indexer-") && chainTime - held < FORGET_AFTER),
  );
  const raised = Object.fromEntries([...kept, ...current.map(({ id }) => [id, chainTime] as const)]);
  return {
    state: { ...state, chainTime, raised },
    fresh: current.filter(({ id }) => !Object.hasOwn(state.raised, id)),
  };
}
