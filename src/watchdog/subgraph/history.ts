import { z } from "zod";
import type { SubgraphClient } from "./client";
import {
  activitySchema,
  appointmentSchema,
  logRevocations,
  profileSchema,
  type Activity,
  type WatchedLog,
} from "./entities";
import { QUERIES } from "./queries";
import { quoted, shortHex, shortKey } from "../wording";

/** Something that happened to a log or its model. */
export interface Milestone {
  kind: "opened" | "profile" | "rotation" | "signer" | "revocation" | "fork" | "closed";
  /** In Unix seconds. */
  time: number;
  title: string;
  detail: string;
}

export interface LogHistory extends Activity {
  /** From the newest. */
  milestones: Milestone[];
}

/** A log's counts over time and all its milestones, as of `block`. */
export async function readHistory(
  client: SubgraphClient,
  log: WatchedLog,
  block: number,
): Promise<LogHistory> {
  const at = { block, id: log.id };
  const [activity, appointments, profiles] = await Promise.all([
    client.query(z.object({ log: activitySchema }), QUERIES.activity, at),
    client.all(appointmentSchema, QUERIES.appointments, at),
    log.model ? client.all(profileSchema, QUERIES.profiles, { block, id: log.model.id }) : [],
  ]);
  const milestones: Milestone[] = [];
  const add = (kind: Milestone["kind"], time: number | null, title: string, detail: string): void => {
    if (time !== null) milestones.push({ kind, time, title, detail });
  };
  add("opened", log.openedAt, "Log opened", `By ${shortHex(log.owner)}`);
  for (const { version, timestamp, reason, profileHash } of profiles) {
    const detail = `Version ${version}, ${shortHex(profileHash)}${reason && `: ${quoted(reason)}`}`;
    if (version === 1) add("profile", timestamp, "First profile", detail);
    else add("rotation", timestamp, "Profile rotated", detail);
  }
  for (const { timestamp, key, reason } of logRevocations(log, appointments)) {
    add("revocation", timestamp, "Key revoked", `${shortKey(key.id)}, ${reason.toLowerCase()}`);
  }
  for (const { timestamp, signer } of appointments.slice(1)) {
    add("signer", timestamp, "Signer appointed", shortHex(signer));
  }
  add("fork", log.conflictAt, "Two histories signed", "A second root was shown for the same size");
  add("closed", log.closedAt, "Log closed", `Its owner stands by ${log.lastGoodSize} entries`);
  return { ...activity.log, milestones: milestones.sort((a, b) => a.time - b.time).reverse() };
}
