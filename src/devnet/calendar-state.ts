import { join } from "node:path";
import { z } from "zod";
import { readStored, writeStored } from "../io/stored";
import { makeFolder } from "../io/write-file";
import { HEADER_HEX } from "../ots/header";

const FILE = "calendar.json";
const Commitments = z.array(z.string().regex(/^[0-9a-f]{88}$/));

const State = z.object({
  /** Pending proofs name the calendar's URL, so it must come back on the same port. */
  port: z.int().min(1).max(65_535),
  blocks: z.array(z.object({ header: z.string().regex(HEADER_HEX), commitments: Commitments })).min(1),
  waiting: Commitments,
});

export type CalendarState = z.infer<typeof State>;

/** The state kept in `dir`, if any. Creates the folder, so that a bad path fails at the start. */
export async function loadState(dir: string): Promise<CalendarState | undefined> {
  await makeFolder(dir);
  return readStored(join(dir, FILE), State, { maxBytes: 256 * 1024 * 1024 });
}

/** Gives a function that makes the current state durable. Writes never overlap, and callers share them. */
export function stateSaver(dir: string, current: () => CalendarState): () => Promise<void> {
  let last = Promise.resolve();
  let queued = false;
  const write = (): Promise<void> => {
    queued = false;
    return writeStored(join(dir, FILE), current());
  };
  return () => {
    if (!queued) last = last.then(write, write);
    queued = true;
    return last;
  };
}
