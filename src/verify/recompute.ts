import { toHex } from "../core/bytes";
import type { Checkpoint } from "../core/checkpoint";
import { isEvent, isRecord, parseEntry, type Entry } from "../core/entry";
import { messageOf, RejectedError } from "../core/errors";
import type { Json } from "../core/json-value";
import type { Head } from "../core/proof";
import { Replay } from "../core/replay";
import { KEY_ROTATION } from "../chain/rotation";
import { readLogLines, type LogLine } from "./log-lines";

/** What a log holds. After damage, it counts the entries before the damage. */
export interface LogSummary extends Head {
  batches: number;
  records: number;
  /** All State 0 records, those of seed prompts included. */
  pauses: number;
  /** The pauses that honesty checks provoked (TML §12.2). */
  seedPauses: number;
  refusals: number;
  events: number;
  /** Entries after the last seal. */
  unsealed: number;
  /** How often `sequence_id` skips, which TML §5.3 reads as lost data. */
  gapCount: number;
  /** The first 100 runs of missing ids. */
  gaps: { from: number; to: number }[];
}

export interface Recomputation {
  summary: LogSummary;
  /** The checkpoints and the roots at the sizes that were asked for. */
  checkpoints: Map<number, Checkpoint>;
  roots: Map<number, string>;
  rotations: { index: number; body: Json }[];
  /** The place and cause of the first damage, where reading stopped. */
  damage?: string;
  /** The length of an unfinished last line. */
  tornBytes: number;
}

const MAX_GAPS = 100;

// A byte-order mark must stay in the text, so that the line is refused as not canonical.
const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Rebuilds the tree from the log's lines alone, holding each to every rule of the format. */
export async function recompute(dir: string, sizes: ReadonlySet<number>): Promise<Recomputation> {
  const replay = new Replay();
  const counts = { seedPauses: 0, refusals: 0, events: 0, gapCount: 0, gaps: [] as LogSummary["gaps"] };
  const found: Omit<Recomputation, "summary"> = {
    checkpoints: new Map(),
    roots: new Map(),
    rotations: [],
    tornBytes: 0,
  };

  const count = (entry: Entry, previousId: number | undefined): void => {
    if (isEvent(entry)) {
      counts.events++;
      if (entry.kind === KEY_ROTATION)
        found.rotations.push({ index: replay.tree.size - 1, body: entry.body });
    }
    if (!isRecord(entry)) return;
    if (entry.decision_state === -1) counts.refusals++;
    if (entry.decision_state === 0 && typeof entry.seed_id === "string") counts.seedPauses++;
    if (previousId !== undefined && entry.sequence_id > previousId + 1 && ++counts.gapCount <= MAX_GAPS) {
      counts.gaps.push({ from: previousId + 1, to: entry.sequence_id - 1 });
    }
  };
  const visit = ({ bytes, file, number }: LogLine): void => {
    try {
      const entry = parseEntry(utf8.decode(bytes));
      const previousId = replay.tally.lastSequenceId;
      const checkpoint = replay.add(entry, bytes);
      count(entry, previousId);
      if (!sizes.has(replay.tree.size)) return;
      found.roots.set(replay.tree.size, toHex(replay.tree.root()));
      if (checkpoint) found.checkpoints.set(checkpoint.size, checkpoint);
    } catch (cause) {
      const message = `${file}, line ${number}: ${messageOf(cause).replace(/^line 1, /, "")}`;
      throw new RejectedError("LOG_DAMAGED", message, { cause });
    }
  };

  try {
    found.tornBytes = await readLogLines(dir, visit);
  } catch (error) {
    if (!(error instanceof RejectedError)) throw error;
    found.damage = error.message;
  }
  const { records, pauses, lastCheckpoint } = replay.tally;
  const head = { size: replay.tree.size, root: toHex(replay.tree.root()) };
  const batches = lastCheckpoint?.batch ?? 0;
  return { ...found, summary: { ...head, batches, records, pauses, unsealed: replay.open, ...counts } };
}
