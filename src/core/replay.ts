import { toHex } from "./bytes";
import { checkpointOf, ZERO_ROOT, type Checkpoint } from "./checkpoint";
import { entryLeafHash, isRecord, isSeal, type Entry, type Seal } from "./entry";
import { RejectedError } from "./errors";
import { Frontier, type NodeListener } from "./tree";

/** What the rules of a log need to remember of the entries so far. */
export interface Tally {
  records: number;
  pauses: number;
  lastSequenceId?: number;
  lastCheckpoint?: Checkpoint;
}

/** Follows a log entry by entry, growing its tree and holding it to the rules that span entries. */
export class Replay {
  readonly #leafHash = new Uint8Array(32);

  constructor(
    readonly tree: Frontier = new Frontier(),
    readonly tally: Tally = { records: 0, pauses: 0 },
  ) {}

  /** Entries since the last seal. */
  get open(): number {
    return this.tree.size - (this.tally.lastCheckpoint?.size ?? 0);
  }

  /** The only seal that may come next. */
  nextSeal(timestamp: string): Seal {
    const { records, pauses, lastCheckpoint: last } = this.tally;
    return {
      kind: "seal",
      timestamp,
      batch: (last?.batch ?? 0) + 1,
      previous_root: last?.root ?? ZERO_ROOT,
      records,
      pauses,
    };
  }

  /**
   * Takes a valid entry and its line, and gives the checkpoint if it is a seal. An entry that breaks a
   * rule throws `RejectedError` and changes nothing. `onNode` is as in `Frontier.append`.
   */
  add(entry: Entry, line: string | Uint8Array, onNode?: NodeListener): Checkpoint | undefined {
    const { tally, tree } = this;
    if (isSeal(entry)) this.checkSeal(entry);
    else if (isRecord(entry)) {
      if (entry.sequence_id <= (tally.lastSequenceId ?? -1)) {
        throw new RejectedError(
          "SEQUENCE_ORDER",
          `sequence_id ${entry.sequence_id} does not rise above ${tally.lastSequenceId}`,
        );
      }
      tally.lastSequenceId = entry.sequence_id;
      tally.records++;
      if (entry.decision_state === 0) tally.pauses++;
    }
    tree.append(entryLeafHash(entry, line, this.#leafHash), onNode);
    if (!isSeal(entry)) return undefined;
    return (tally.lastCheckpoint = checkpointOf(entry, tree.size, toHex(tree.root())));
  }

  private checkSeal(seal: Seal): void {
    if (this.open === 0) throw new RejectedError("BAD_SEAL", "the seal closes an empty batch");
    const expected = this.nextSeal(seal.timestamp);
    for (const field of ["batch", "previous_root", "records", "pauses"] as const) {
      if (seal[field] === expected[field]) continue;
      throw new RejectedError(
        "BAD_SEAL",
        `the seal's ${field} is ${seal[field]}, but the entries before it give ${expected[field]}`,
      );
    }
  }
}
