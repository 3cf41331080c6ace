import { randomUUID } from "node:crypto";
import type { Checkpoint } from "../core/checkpoint";
import { validateEntry, type LogEvent } from "../core/entry";
import { InputError, TmlError } from "../core/errors";
import { badField } from "../core/field";
import { isObject, type Json, type JsonObject } from "../core/json-value";
import { validateRecord, type DecisionRecord } from "../core/record";
import { formatTimestamp } from "../core/timestamp";
import { completeDraft, isComplete, type Draft } from "./draft";
import { createFolder, readSettings, type LedgerSettings } from "./folder";
import { LogWriter } from "./log/writer";
import { writerOptions, type LedgerOptions, type WriterOptions } from "./options";
import { canonicalBytes, encrypt, encryptContext, payloadBinding, type Envelope } from "./privacy/envelope";
import { erase, KEY_DESTROYED, type Erasure } from "./privacy/erase";
import { FileKeyStore } from "./privacy/file-key-store";
import { KeyRing, ownerName, type KeyOwner } from "./privacy/key-ring";
import { LedgerReader, type LoggedEntry, type LoggedRecord } from "./reader";

const DAY_MS = 86_400_000;

/**
 * The one writer of a ledger. Entries take their places in the order of the calls, and a call resolves
 * only once its entry is on disk. Bad input throws `InputError` and leaves the ledger working; after a
 * failed write or flush, every call throws `LOG_FAILURE`.
 *
 * @example
 * const ledger = await Ledger.create("ledger", { modelId: "triage-v3" });
 * const { record } = await ledger.append({ decision_state: 1, input: prompt });
 * await ledger.close();
 */
export class Ledger {
  readonly reader: LedgerReader;
  /** The session of drafts that name none. It changes daily, and with it their key (TML §12.3). */
  #session = { id: "", day: -1 };
  #erasing: Promise<unknown> = Promise.resolve();

  private constructor(
    private readonly writer: LogWriter,
    private readonly ring: KeyRing,
    readonly settings: LedgerSettings,
    private readonly options: WriterOptions,
  ) {
    this.reader = new LedgerReader(writer, settings, ring.store);
  }

  /** Creates a ledger in `dir`, which must not hold one, and opens it. */
  static async create(dir: string, options: Partial<LedgerSettings> & LedgerOptions = {}): Promise<Ledger> {
    await createFolder(dir, options);
    return Ledger.open(dir, options);
  }

  /** Takes the writer's lock, checks what has changed on disk, and seals a batch that is overdue. */
  static async open(dir: string, given: LedgerOptions = {}): Promise<Ledger> {
    const options = writerOptions(given);
    const settings = await readSettings(dir);
    const ring = new KeyRing(given.keyStore ?? new FileKeyStore(dir, options.disk));
    const writer = await LogWriter.open(dir, ring, options);
    try {
      writer.begin();
      await writer.settled();
    } catch (error) {
      await writer.close();
      throw error;
    }
    return new Ledger(writer, ring, settings, options);
  }

  get dir(): string {
    return this.reader.dir;
  }

  /** Why the ledger refuses everything, if it does. */
  get failure(): TmlError | undefined {
    return this.writer.failure;
  }

  /** Calls `listener` once when the ledger fails, even while idle, or soon if it has. Returns an undo. */
  onFailure(listener: (error: TmlError) => void): () => void {
    const { failure, failureListeners } = this.writer;
    if (failure) queueMicrotask(() => listener(failure));
    else failureListeners.add(listener);
    return () => void failureListeners.delete(listener);
  }

  /** Logs a complete record exactly as given, or a draft with its fields filled in and its context encrypted. */
  append(decision: Draft | JsonObject): Promise<LoggedRecord> {
    try {
      const logged = this.stage(decision);
      return this.writer.flush().then(() => logged);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Logs any other fact. Its timestamp is the present, unless one is given. */
  async appendEvent(
    kind: string,
    body: Json,
    options: { timestamp?: string } = {},
  ): Promise<LoggedEntry<LogEvent>> {
    const logged = this.stageEvent(kind, body, options.timestamp);
    await this.writer.flush();
    return logged;
  }

  /** Seals the open batch and gives its checkpoint, or `undefined` if there is nothing to seal. */
  async seal(): Promise<Checkpoint | undefined> {
    const { tally } = this.writer.index.replay;
    const before = tally.lastCheckpoint;
    this.writer.seal(this.writer.begin());
    const after = tally.lastCheckpoint;
    await this.writer.settled();
    return after && after !== before ? { ...after } : undefined;
  }

  /** Seals the open batch and closes the open segment, so that all the log so far can be archived. */
  async closeSegment(): Promise<void> {
    this.writer.closeSegment(this.writer.begin());
    await this.writer.settled();
  }

  /**
   * Encrypts any payload under a key of `owner`, for use in an entry. The key is durable before the next
   * entry is. `label` ties the envelope to its place: `reader.decrypt` needs the same one.
   *
   * @example
   * const envelope = ledger.encrypt({ name: "Ada" }, { subject: "customer-7" }, "crm.note");
   * await ledger.appendEvent("crm.note", { envelope });
   * const proof = await ledger.erase({ subject: "customer-7" });
   */
  encrypt(payload: Json, owner: KeyOwner, label: Json): Envelope {
    this.writer.begin();
    const [plaintext, binding] = [canonicalBytes(payload), payloadBinding(label)];
    return encrypt(this.ring.keyFor(ownerName(owner)), plaintext, binding);
  }

  /** Destroys an owner's keys and logs the proof. The log's bytes stay, so every proof still verifies. */
  erase(owner: KeyOwner): Promise<Erasure> {
    const { ring, reader, writer } = this;
    const log = (body: JsonObject): Promise<LoggedEntry<LogEvent>> => this.appendEvent(KEY_DESTROYED, body);
    const run = async (): Promise<Erasure> => {
      writer.begin();
      try {
        return await erase(owner, {
          ring,
          reader,
          privacy: this.settings.privacy,
          flush: () => writer.flush(),
          log,
        });
      } catch (error) {
        throw error instanceof TmlError ? error : writer.fail(error);
      }
    };
    return (this.#erasing = this.#erasing.then(run, run));
  }

  /** Finishes the calls under way and releases the lock. The open batch stays open. */
  async close(): Promise<void> {
    await this.#erasing.catch(() => undefined);
    await this.writer.close();
  }

  /**
   * As `appendEvent`, but it asks for no flush, so that the entry can share a later one's.
   * @internal
   */
  stageEvent(kind: string, body: Json, timestamp?: string): LoggedEntry<LogEvent> {
    const now = this.writer.begin();
    if (kind === "seal" || kind === undefined) badField("kind", "the name of an event", kind);
    const entry = validateEntry({ kind, timestamp: timestamp ?? formatTimestamp(now), body }) as LogEvent;
    return { entry, index: this.writer.add(entry, now) };
  }

  /**
   * The same for `append`.
   * @internal
   */
  stage(decision: unknown): LoggedRecord {
    const now = this.writer.begin();
    if (!isObject(decision)) badField("the record", "an object", decision);
    const last = this.writer.index.replay.tally.lastSequenceId;
    const record = isComplete(decision) ? validateRecord(decision) : this.fromDraft(decision, now);
    const { sequence_id: id } = record;
    if (last !== undefined && id <= last) {
      throw new InputError(
        "SEQUENCE_CLASH",
        `sequence_id: ${id} does not rise above the ledger's last, ${last}`,
      );
    }
    const index = this.writer.add(record, now);
    if (last !== undefined && id > last + 1) {
      this.options.onWarning({ code: "SEQUENCE_GAP", message: `sequence_id jumps from ${last} to ${id}` });
    }
    return { record, index };
  }

  /**
   * Resolves once a staged entry is on disk.
   * @internal
   */
  flushed(index: number): Promise<void> {
    return index < this.reader.size ? Promise.resolve() : this.writer.flush();
  }

  private fromDraft(draft: JsonObject, now: number): DecisionRecord {
    const { lastSequenceId = 0, pauses, lastCheckpoint } = this.writer.index.replay.tally;
    const { modelId, frameworkHash, privacy } = this.settings;
    const day = Math.floor(now / DAY_MS);
    if (day !== this.#session.day) this.#session = { id: randomUUID(), day };
    const lit = pauses > (lastCheckpoint?.pauses ?? 0);
    const record = completeDraft(draft, {
      now,
      sequenceId: lastSequenceId + 1,
      sessionId: this.#session.id,
      modelId,
      frameworkHash,
      lit,
    });
    if (record.context === undefined || privacy === "off") return record;
    const owner =
      privacy === "daily" ? { day: record.timestamp.slice(0, 10) } : { session: record.session_id as string };
    record.context = encryptContext(record, () => this.ring.keyFor(ownerName(owner)));
    return record;
  }
}
