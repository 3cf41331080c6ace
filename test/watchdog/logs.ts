import type { WatchedLog } from "../../src/watchdog/subgraph/entities";

export const HOUR = 3_600;
export const START = 1_800_000_000;

/** One anchor: its new records and pauses, and the seconds since the one before. */
export type Step = [records: number, pauses: number, gap?: number];

export const times = (count: number, step: Step): Step[] => Array.from({ length: count }, () => step);

/** The log that the subgraph would give after these anchors. */
export function logOf(steps: Step[], fields: Partial<WatchedLog> = {}): WatchedLog {
  let [timestamp, records, pauses] = [START, 0, 0];
  const hours = new Map<number, WatchedLog["hours"][number]>();
  const anchors = steps.map(([newRecords, newPauses, gap = HOUR]) => {
    const start = Math.floor((timestamp += gap) / HOUR) * HOUR;
    const hour = hours.get(start) ?? { start, records: 0, pauses: 0 };
    hours.set(start, { start, records: hour.records + newRecords, pauses: hour.pauses + newPauses });
    return {
      timestamp,
      newRecords,
      newPauses,
      records: (records += newRecords),
      pauses: (pauses += newPauses),
    };
  });
  const signals = anchors.filter(({ newPauses }) => newPauses > 0).reverse();
  return {
    id: `0x${"ab".repeat(32)}`,
    name: "vendor",
    owner: `0x${"ab".repeat(20)}`,
    signer: `0x${"cd".repeat(20)}`,
    signerKey: { revocation: null, key: { selfRevocation: null } },
    ownerKey: { selfRevocation: null },
    size: records + steps.length,
    root: `0x${"ef".repeat(32)}`,
    records,
    pauses,
    anchorCount: anchors.length,
    litCount: signals.length,
    recordsAtLastLit: signals[0]?.records ?? 0,
    openedAt: START,
    lastAnchorAt: anchors.at(-1)?.timestamp ?? null,
    lastLitAt: signals[0]?.timestamp ?? null,
    conflictAt: null,
    closedAt: null,
    lastGoodSize: null,
    successor: null,
    predecessor: null,
    model: null,
    appointments: [],
    hours: [...hours.values()].slice(-48).reverse(),
    anchors: anchors.slice(-16).reverse(),
    signals: signals.slice(0, 32),
    ...fields,
  };
}
