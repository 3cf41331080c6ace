import { randomUUID } from "node:crypto";
import { equalBytes, toHex } from "../../core/bytes";
import { canonicalJson } from "../../core/canonical";
import { InputError, messageOf } from "../../core/errors";
import { badField } from "../../core/field";
import { quote, type JsonObject } from "../../core/json-value";
import { validateRecord, type DecisionRecord } from "../../core/record";
import { sha256 } from "../../core/sha256";
import { formatTimestamp } from "../../core/timestamp";
import { Table } from "../cache/table";
import { completeDraft, isComplete, utcTimestamp } from "../draft";
import { checkEntrySize } from "../log/appender";
import { encryptContext } from "../privacy/envelope";
import type { LedgerReader } from "../reader";

/** Kinds that the ledger and its gates write themselves, and later trust. */
const RESERVED_KIND = /^\s*(?:seal\s*$|(?:tml|cts|pqai|jep|ktp)\.)/i;
/** Stands in for a real key, with the longest id that a store may give. */
const TRIAL_KEY = { id: "k".repeat(128), secret: new Uint8Array(32) };
const ROWS_IN_MEMORY = 65_536;

/** Holds a file's objects to every rule that appending them would apply, and changes nothing. */
export class Rehearsal {
  #last: number | undefined;
  /** The `sequence_id` and hash of each record that the file has brought so far. */
  readonly #seen: Table;
  /** For each kind in the file, the hashes of the events that the ledger already has. */
  readonly #events = new Map<string, Set<string>>();
  readonly #sessionId = randomUUID();

  constructor(
    private readonly reader: LedgerReader,
    scratchPath: string,
  ) {
    this.#last = reader.lastSequenceId;
    this.#seen = new Table(scratchPath, 40);
  }

  /** Gives the JSON to append, or `undefined` for a second copy of something. */
  check(value: JsonObject): string | undefined {
    if (typeof value.kind === "string" && RESERVED_KIND.test(value.kind)) {
      throw new InputError(
        "RESERVED_KIND",
        `kind: only the ledger itself writes ${quote(value.kind)} entries`,
      );
    }
    if (isEventDraft(value)) return this.checkEvent(value);
    if (!isComplete(value)) {
      this.checkRecord(this.trialRecord(value), { complete: false });
      return JSON.stringify(value);
    }
    return this.checkRecord(this.completeRecord(value), { complete: true });
  }

  private completeRecord(value: JsonObject): DecisionRecord {
    try {
      return validateRecord(value);
    } catch (error) {
      // If the record would not pass as a draft either, that fault is the one to report.
      this.trialRecord(value);
      const advice =
        'A complete record is never altered; without its "version" this one would be tidied as a draft';
      throw new InputError("BAD_FIELD", `${messageOf(error)}. ${advice}`);
    }
  }

  private trialRecord(draft: JsonObject): DecisionRecord {
    const { modelId, frameworkHash, privacy } = this.reader.settings;
    const sequenceId = (this.#last ?? 0) + 1;
    const record = completeDraft(draft, {
      now: 0,
      sequenceId,
      sessionId: this.#sessionId,
      modelId,
      frameworkHash,
      lit: false,
    });
    if (record.context !== undefined && privacy !== "off")
      record.context = encryptContext(record, () => TRIAL_KEY);
    return record;
  }

  private checkRecord(record: DecisionRecord, { complete }: { complete: boolean }): string | undefined {
    const line = sized(record);
    const { sequence_id: id } = record;
    const hash = sha256(line);
    if (id > (this.#last ?? -1)) {
      this.remember((this.#last = id), hash);
      return line;
    }
    const earlier = this.find(id);
    if (earlier && complete && equalBytes(earlier.hash, hash)) return undefined;
    const cause = earlier
      ? `${id} already belongs to ${complete ? "a different" : "a"} record ${earlier.where}`
      : `${id} does not rise above the last one, ${this.#last}`;
    const advice = complete ? "" : "; leave it out of a draft to get the next one";
    throw new InputError("SEQUENCE_CLASH", `sequence_id: ${cause}${advice}`);
  }

  private checkEvent({ kind, timestamp, body, ...others }: JsonObject): string | undefined {
    if (typeof kind !== "string" || kind === "") badField("kind", "a name", kind);
    if (body === undefined) badField("body", "a JSON value in an event, or else a decision_state", body);
    const [other] = Object.keys(others);
    if (other !== undefined) badField("the event", "only kind, timestamp and body", other);
    if (timestamp === undefined) {
      sized({ kind, body, timestamp: formatTimestamp(0) });
      return JSON.stringify({ kind, body });
    }
    const line = sized({ kind, body, timestamp: utcTimestamp(timestamp) });
    return this.loggedEvents(kind).has(toHex(sha256(line))) ? undefined : line;
  }

  private loggedEvents(kind: string): Set<string> {
    let hashes = this.#events.get(kind);
    if (hashes) return hashes;
    this.#events.set(kind, (hashes = new Set()));
    for (const { index } of this.reader.events(kind, { newestFirst: true }))
      hashes.add(toHex(sha256(this.reader.line(index))));
    return hashes;
  }

  private remember(id: number, hash: Uint8Array): void {
    const row = Buffer.allocUnsafe(40);
    row.set(hash, row.writeDoubleBE(id));
    this.#seen.push(row);
    if (this.#seen.rows % ROWS_IN_MEMORY === 0) this.#seen.save();
  }

  private find(id: number): { hash: Uint8Array; where: string } | undefined {
    const logged = this.reader.record(id);
    if (logged) return { hash: sha256(this.reader.line(logged.index)), where: "in the ledger" };
    const place = this.#seen.search((row) => row.readDoubleBE() >= id);
    const row = place < this.#seen.rows ? this.#seen.get(place) : undefined;
    return row?.readDoubleBE() === id ? { hash: row.subarray(8), where: "earlier in this file" } : undefined;
  }
}

export function isEventDraft(value: JsonObject): boolean {
  return value.decision_state === undefined && value.kind !== undefined;
}

function sized(entry: JsonObject): string {
  const line = canonicalJson(entry);
  checkEntrySize(Buffer.byteLength(line));
  return line;
}
