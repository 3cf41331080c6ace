/** Every kind of alert, with its title. */
export const ALERT_TITLES = {
  "lit-ceased": "Pauses ceased",
  "anchors-ceased": "Gone quiet",
  "pause-spike": "Spike in pauses",
  "key-revoked": "Key revoked",
  "log-closed": "Log closed",
  "log-forked": "Two histories signed",
  "profile-rotated": "Profile rotated",
  "profile-expired": "Profile expired",
  "profile-locked": "Model locked",
  "indexer-lagging": "Indexer lagging",
  "indexer-failed": "Indexer failed",
  "indexer-unreachable": "Subgraph unreachable",
} as const;

/** From the gravest. */
export const SEVERITIES = ["critical", "warning", "notice"] as const;

export type AlertKind = keyof typeof ALERT_TITLES;
export type Severity = (typeof SEVERITIES)[number];

/** Something that a watchdog should look at. */
export interface Alert {
  /** The same for as long as the same thing is reported. */
  id: string;
  kind: AlertKind;
  severity: Severity;
  /** When it happened or began, in RFC 3339. */
  since: string;
  message: string;
  /** Absent from alerts on the indexer. Anyone can open a log of any name: only `owner` tells whose it is. */
  log?: { id: string; name: string; owner: string };
}

/** What a rule finds in one log. */
export interface Finding extends Pick<Alert, "kind" | "severity" | "message"> {
  /** Tells this occasion from others of its kind in the same log. */
  episode: string | number;
  /** In Unix seconds. */
  time: number;
}

/** Orders alerts: the indexer's, which qualify all others, then the gravest, then the newest. */
export function byUrgency(a: Alert, b: Alert): number {
  const rank = ({ log, severity }: Alert): number => (log ? SEVERITIES.indexOf(severity) : -1);
  return rank(a) - rank(b) || Date.parse(b.since) - Date.parse(a.since);
}
