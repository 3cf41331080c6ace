import { toHex } from "../core/bytes";
import type { Checkpoint } from "../core/checkpoint";
import { isRecord, type Entry, type LogEvent } from "../core/entry";
import { InputError } from "../core/errors";
import { isCount } from "../core/field";
import type { Json } from "../core/json-value";
import type { Inclusion } from "../core/proof";
import type { DecisionContext, DecisionRecord } from "../core/record";
import { treeRoot, type NodeStore } from "../core/tree";
import { proveConsistency, proveInclusion } from "../core/tree-proof";
import { readBlock, type Block } from "./cache/block";
import { subtree, type LogIndex } from "./cache/log-index";
import {
  BLOCK_LEVEL,
  BLOCK_SIZE,
  checkpointSize,
  decodeBlock,
  decodeCheckpoint,
  decodeEvent,
} from "./cache/rows";
import { readSettings, type LedgerSettings } from "./folder";
import { Follower, type LogView } from "./log/follower";
import { mending } from "./log/scan";
import { decrypt, decryptContext, payloadBinding, type Decrypted, type Envelope } from "./privacy/envelope";
import { FileKeyStore } from "./privacy/file-key-store";
import type { KeyStore } from "./privacy/key-store";

/** An entry and its position in the log, from 0. Seals and events count. */
export interface LoggedEntry<T extends Entry = Entry> {
  entry: T;
  index: number;
}

export interface LoggedRecord {
  record: DecisionRecord;
  index: number;
}

/**
 * The durable part of a ledger, from any process. It takes no lock, writes nothing and holds no file open.
 * Every entry that it gives was checked against the tree; damage throws `LOG_DAMAGED`.
 *
 * @example
 * const reader = await LedgerReader.open("ledger");
 * const found = reader.record(42);
 * const proof = found && reader.inclusion(found.index);
 */
export class LedgerReader {
  /** The blocks read last, since look-ups come in runs. */
  #blocks: Block[] = [];

  /** @internal */
  constructor(
    private readonly view: LogView,
    readonly settings: LedgerSettings,
    private readonly keys: KeyStore,
  ) {}

  static async open(dir: string, options: { keyStore?: KeyStore } = {}): Promise<LedgerReader> {
    const settings = await readSettings(dir);
    return new LedgerReader(await Follower.open(dir), settings, options.keyStore ?? new FileKeyStore(dir));
  }

  /** Takes in what has become durable since. A writer's own reader is always current. */
  refresh(): Promise<void> {
    return this.view.refresh();
  }

  get dir(): string {
    return this.index.dir;
  }

  /** Entries of every type. */
  get size(): number {
    return this.index.durable.size;
  }

  get records(): number {
    return this.index.durable.records;
  }

  get pauses(): number {
    return this.index.durable.pauses;
  }

  get lastSequenceId(): number | undefined {
    return this.index.durable.lastSequenceId;
  }

  /** When the open batch got its first entry, on the wall clock. `undefined` if all is sealed. */
  get openSince(): number | undefined {
    return this.size > (this.latestCheckpoint()?.size ?? 0) ? this.view.batchSince : undefined;
  }

  /** The files of `log/`, each with the index of its first entry. All but the last are closed for good. */
  segments(): { name: string; first: number; bytes: number }[] {
    return this.index.segments.map(({ name, first, bytes }) => ({ name, first, bytes }));
  }

  latestCheckpoint(): Checkpoint | undefined {
    const { lastCheckpoint } = this.index.durable;
    return lastCheckpoint && { ...lastCheckpoint };
  }

  /** The checkpoint of exactly this size, if a batch ends there. */
  checkpointAt(size: number): Checkpoint | undefined {
    const checkpoint = this.checkpointCovering(size - 1);
    return checkpoint?.size === size ? checkpoint : undefined;
  }

  /** The checkpoint of the batch that holds entry `index`, once that batch is sealed. */
  checkpointCovering(index: number): Checkpoint | undefined {
    const { tables, durable } = this.index;
    const last = durable.lastCheckpoint;
    if (!last || !isCount(index) || index >= last.size) return undefined;
    return mending(this.index, () => {
      const row = tables.checkpoints.search((found) => checkpointSize(found) > index, last.batch);
      return decodeCheckpoint(tables.checkpoints.get(row), row + 1);
    });
  }

  /** Whether an urgent pause lies beyond the first `size` entries. */
  hasUrgentPast(size: number): boolean {
    return this.index.durable.lastUrgent >= size;
  }

  /** An entry's RFC 8785 text, without the newline. */
  line(index: number): string {
    if (!isCount(index) || index >= this.size) {
      throw new InputError("NO_SUCH_ENTRY", `the log has ${this.size} entries, and none at index ${index}`);
    }
    return mending(this.index, () => this.blockOf(index).lines[index % BLOCK_SIZE] as string);
  }

  entry(index: number): Entry {
    return JSON.parse(this.line(index)) as Entry;
  }

  /** The entries from index `from` up to `to`, in constant memory. */
  *entries(from = 0, to: number = this.size): Generator<LoggedEntry> {
    for (let index = from; index < to; index++) yield { entry: this.entry(index), index };
  }

  record(sequenceId: number): LoggedRecord | undefined {
    if (!(sequenceId <= (this.lastSequenceId ?? -1))) return undefined;
    const { blocks } = this.index.tables;
    const reaches = (row: Buffer): boolean => decodeBlock(row).lastSequenceId >= sequenceId;
    const first =
      BLOCK_SIZE * mending(this.index, () => blocks.search(reaches, Math.floor(this.size / BLOCK_SIZE)));
    for (const { entry, index } of this.entries(first, Math.min(this.size, first + BLOCK_SIZE))) {
      if (isRecord(entry) && entry.sequence_id === sequenceId) return { record: entry, index };
    }
    return undefined;
  }

  /** The events of one kind at index `from` or later, oldest first. No other part of the log is read. */
  *events(
    kind: string,
    options: { from?: number; newestFirst?: boolean } = {},
  ): Generator<LoggedEntry<LogEvent>> {
    const newestFirst = this.eventIndexes(kind, options.from ?? 0);
    for (const index of options.newestFirst ? newestFirst : [...newestFirst].reverse()) {
      yield { entry: this.entry(index) as LogEvent, index };
    }
  }

  lastEvent(kind: string): LoggedEntry<LogEvent> | undefined {
    const [last] = this.events(kind, { newestFirst: true });
    return last;
  }

  /** The root over the first `size` entries, in hex. */
  root(size: number = this.size): string {
    return toHex(this.inTree(size, (nodes) => treeRoot(nodes, size)));
  }

  /** Proves entry `index` in the tree of the first `size` entries. */
  inclusion(index: number, size: number = this.size): Inclusion {
    const path = this.inTree(size, (nodes) => proveInclusion(nodes, index, size));
    return { size, root: this.root(size), path: path.map(toHex) };
  }

  /** Proves that the first `oldSize` entries are a prefix of the first `newSize`, in hex. */
  consistency(oldSize: number, newSize: number = this.size): string[] {
    return this.inTree(newSize, (nodes) => proveConsistency(nodes, oldSize, newSize)).map(toHex);
  }

  /** A record's context in the clear, or why it cannot be read. */
  context(record: DecisionRecord): Promise<Decrypted<DecisionContext | undefined>> {
    return decryptContext(this.keys, record);
  }

  /** Opens what `Ledger.encrypt` made, given the same label. */
  decrypt(envelope: Envelope, label: Json): Promise<Decrypted<Json>> {
    return decrypt(this.keys, envelope, payloadBinding(label));
  }

  /**
   * Where the events of one kind are, newest first, without reading them.
   * @internal
   */
  *eventIndexes(kind: string, from: number): Generator<number> {
    for (let row = this.index.kinds.get(kind) ?? -1; row !== -1;) {
      const { index, previous } = mending(this.index, () => decodeEvent(this.index.tables.events.get(row)));
      if (index < from) return;
      if (index < this.size) yield index;
      row = previous;
    }
  }

  private get index(): LogIndex {
    return this.view.index;
  }

  private inTree<T>(size: number, work: (nodes: NodeStore) => T): T {
    if (!isCount(size) || size > this.size) {
      throw new InputError(
        "TREE_RANGE",
        `the log has ${this.size} entries, so it has no tree of size ${size}`,
      );
    }
    const node = (level: number, index: number): Uint8Array =>
      level >= BLOCK_LEVEL
        ? this.index.storedNode(level, index)
        : subtree(this.blockOf((index + 1) * 2 ** level - 1).leafHashes, level, index);
    return mending(this.index, () => work({ node }));
  }

  private blockOf(index: number): Block {
    const number = Math.floor(index / BLOCK_SIZE);
    const known = this.#blocks.find((block) => block.number === number);
    if (known && index % BLOCK_SIZE < known.lines.length) return known;
    const block = readBlock(this.index, number, known);
    this.#blocks = [block, ...this.#blocks.filter((other) => other !== known).slice(0, 1)];
    return block;
  }
}
