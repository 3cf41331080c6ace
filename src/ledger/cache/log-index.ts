import { fromHex, toHex } from "../../core/bytes";
import type { Checkpoint } from "../../core/checkpoint";
import { isRecord, type Entry } from "../../core/entry";
import { isUrgent } from "../../core/record";
import { Replay, type Tally } from "../../core/replay";
import { Frontier, hashNode } from "../../core/tree";
import type { Segment } from "../log/segment";
import { RecentHashes } from "./recent-hashes";
import {
  BLOCK_LEVEL,
  BLOCK_SIZE,
  createTables,
  encodeBlock,
  encodeCheckpoint,
  encodeEvent,
  nodeRow,
  type Tables,
} from "./rows";
import type { TableState } from "./table";

/** The durable part of the log, which is all that a reader may see. */
export interface Durable extends Tally {
  size: number;
  /** The index of the last urgent pause, or -1. */
  lastUrgent: number;
}

/** An index as it is saved. */
export interface IndexState {
  durable: Durable;
  segments: Segment[];
  tables: Record<keyof Tables, TableState>;
  recent: string[];
  kinds: [string, number][];
}

/** All that is known of a log without reading it. Entries are added first and committed once durable. */
export class LogIndex {
  readonly tables: Tables;
  readonly replay: Replay;
  readonly segments: Segment[];
  /** For each kind of event, the row of its latest. */
  readonly kinds: Map<string, number>;
  durable: Durable;
  /** The leaf hashes from the start of the first block that is not wholly durable. */
  readonly #recent = new RecentHashes();
  #bytes: number;
  #lastUrgent: number;

  constructor(
    readonly dir: string,
    state?: IndexState,
  ) {
    this.tables = createTables(dir);
    for (const [name, saved] of Object.entries(state?.tables ?? {}))
      this.tables[name as keyof Tables].resume(saved);
    this.durable = state?.durable ?? { size: 0, records: 0, pauses: 0, lastUrgent: -1 };
    this.segments = state?.segments ?? [];
    this.kinds = new Map(state?.kinds);
    const recent = state?.recent.map(fromHex) ?? [];
    for (const hash of recent) this.#recent.push(hash);
    this.#bytes = this.segments.reduce((sum, { bytes }) => sum + bytes, 0);
    const { size, lastUrgent, ...tally } = this.durable;
    this.#lastUrgent = lastUrgent;
    const node = (level: number, index: number): Uint8Array =>
      level < BLOCK_LEVEL ? subtree(recent, level, index) : this.storedNode(level, index);
    this.replay = new Replay(new Frontier({ store: { node }, size }), tally);
  }

  /** Entries added, durable or not. */
  get size(): number {
    return this.replay.tree.size;
  }

  /** The CRC-32 of all that the segments hold. */
  get crc(): number {
    return this.segments.at(-1)?.crc ?? 0;
  }

  /** Whether the open batch holds an urgent pause. */
  get urgent(): boolean {
    return this.#lastUrgent >= this.size - this.replay.open;
  }

  /** Meaningful only while every entry is committed. */
  get state(): IndexState {
    const tables = Object.entries(this.tables).map(([name, table]) => [name, table.state]);
    return {
      durable: this.durable,
      segments: this.segments,
      tables: Object.fromEntries(tables) as IndexState["tables"],
      recent: this.lastLeafHashes().map(toHex),
      kinds: [...this.kinds],
    };
  }

  /** As `Replay.add`. `line` has no newline. */
  add(entry: Entry, line: Uint8Array): Checkpoint | undefined {
    const { size: index, tables } = this;
    const checkpoint = this.replay.add(entry, line, this.#onNode);
    this.#bytes += line.length + 1;
    if (checkpoint) tables.checkpoints.push(encodeCheckpoint(checkpoint));
    else if (!isRecord(entry)) {
      tables.events.push(encodeEvent(index, this.kinds.get(entry.kind) ?? -1));
      this.kinds.set(entry.kind, tables.events.rows - 1);
    } else if (isUrgent(entry)) this.#lastUrgent = index;
    if ((index + 1) % BLOCK_SIZE === 0) {
      const { lastSequenceId = -1 } = this.replay.tally;
      tables.blocks.push(encodeBlock(this.#bytes, lastSequenceId, this.#recent.last(BLOCK_SIZE)));
    }
    return checkpoint;
  }

  /** What is durable once every entry so far is. */
  get added(): Durable {
    const { records, pauses, lastSequenceId, lastCheckpoint } = this.replay.tally;
    return { size: this.size, records, pauses, lastSequenceId, lastCheckpoint, lastUrgent: this.#lastUrgent };
  }

  /** Declares the entries durable up to an earlier value of `added`, and by default all. */
  commit(durable: Durable = this.added): void {
    this.durable = durable;
    this.#recent.keepLast(this.size - durable.size + (durable.size % BLOCK_SIZE));
  }

  /** Starts a new last segment, whose first entry will be `first`. */
  startSegment(name: string, first: number): Segment {
    const { start = 0, bytes = 0, crc = 0 } = this.segments.at(-1) ?? {};
    const segment = { name, first, start: start + bytes, bytes: 0, crc };
    this.segments.push(segment);
    return segment;
  }

  /** The leaf hashes of the block in which the durable log ends. */
  lastLeafHashes(): Uint8Array[] {
    return this.#recent.first(this.durable.size % BLOCK_SIZE);
  }

  storedNode(level: number, index: number): Uint8Array {
    return new Uint8Array(this.tables.nodes.get(nodeRow(level, index)));
  }

  readonly #onNode = (hash: Uint8Array, level: number): void => {
    if (level === 0) this.#recent.push(hash);
    else if (level >= BLOCK_LEVEL) this.tables.nodes.push(hash);
  };
}

/** A node of the tree, from the leaf hashes of the block that it lies in. */
export function subtree(leafHashes: Uint8Array[], level: number, index: number): Uint8Array {
  if (level === 0) return leafHashes[index % BLOCK_SIZE] as Uint8Array;
  return hashNode(subtree(leafHashes, level - 1, 2 * index), subtree(leafHashes, level - 1, 2 * index + 1));
}
