import { randomUUID } from "node:crypto";
import { mkdir, rm } from "node:fs/promises";
import { join } from "node:path";
import type { LogEvent } from "../../core/entry";
import { at, TmlError, UnavailableError } from "../../core/errors";
import type { JsonObject } from "../../core/json-value";
import { fileError } from "../../io/read-file";
import type { Ledger } from "../ledger";
import type { Chunks } from "./decode";
import { isEventDraft, Rehearsal } from "./rehearsal";
import { readItems } from "./split";
import { Spool } from "./spool";

/** First the input's bytes are checked, and then its entries are logged. */
export type ImportProgress =
  { phase: "checking"; bytes: number } | { phase: "logging"; done: number; total: number };

export interface ImportOptions {
  /** How errors name the input. */
  name?: string;
  onProgress?: (progress: ImportProgress) => void;
}

export interface ImportResult {
  /** Records logged. */
  appended: number;
  events: number;
  /** Complete records and dated events that were there already. */
  duplicates: number;
  firstSequenceId?: number;
  lastSequenceId?: number;
}

/**
 * Logs the records, drafts and events in JSON Lines, a JSON array or a run of objects, in UTF-8 or UTF-16.
 * All of the input is checked before any is logged, so a refused file adds nothing. Meanwhile it is kept
 * on the ledger's disk, not in memory. Append nothing else until this resolves.
 *
 * @example
 * const { appended } = await importRecords(ledger, createReadStream("decisions.jsonl"));
 */
export async function importRecords(
  ledger: Ledger,
  input: Chunks,
  options: ImportOptions = {},
): Promise<ImportResult> {
  const scratch = join(ledger.dir, "cache", `import-${randomUUID()}`);
  let spool: Spool | undefined;
  try {
    await mkdir(join(ledger.dir, "cache"), { recursive: true });
    spool = new Spool(scratch);
    const { total, duplicates } = await check(input, new Rehearsal(ledger.reader, scratch), spool, options);
    const onLogged = (done: number): void => options.onProgress?.({ phase: "logging", done, total });
    return { ...(await log(ledger, spool, onLogged)), duplicates };
  } catch (cause) {
    throw fileError(ledger.dir, cause);
  } finally {
    spool?.close();
    await rm(scratch, { force: true });
  }
}

async function check(
  input: Chunks,
  rehearsal: Rehearsal,
  spool: Spool,
  { name = "the input", onProgress }: ImportOptions,
): Promise<{ total: number; duplicates: number }> {
  const counts = { total: 0, duplicates: 0 };
  async function* counted(): AsyncGenerator<Uint8Array> {
    let bytes = 0;
    try {
      for await (const chunk of input) {
        yield chunk;
        onProgress?.({ phase: "checking", bytes: (bytes += chunk.length) });
      }
    } catch (cause) {
      throw fileError(name, cause);
    }
  }
  try {
    for await (const items of readItems(counted())) {
      const lines = items.flatMap(({ value, place }) => at(place, () => rehearsal.check(value)) ?? []);
      spool.write(lines);
      counts.total += lines.length;
      counts.duplicates += items.length - lines.length;
    }
  } catch (error) {
    if (error instanceof TmlError && error.message.startsWith("line ")) {
      error.message = `${name}, ${error.message}. Nothing was added`;
    }
    throw error;
  }
  return counts;
}

async function log(
  ledger: Ledger,
  spool: Spool,
  onLogged: (done: number) => void,
): Promise<Omit<ImportResult, "duplicates">> {
  const result: Omit<ImportResult, "duplicates"> = { appended: 0, events: 0 };
  const append = async (value: JsonObject): Promise<void> => {
    if (isEventDraft(value)) {
      const { kind, body, timestamp } = value as LogEvent;
      await ledger.appendEvent(kind, body, { timestamp });
      result.events++;
    } else {
      result.lastSequenceId = (await ledger.append(value)).record.sequence_id;
      result.firstSequenceId ??= result.lastSequenceId;
      result.appended++;
    }
  };
  for (const lines of spool.read()) {
    try {
      await Promise.all(lines.map((line) => append(JSON.parse(line) as JsonObject)));
    } catch (error) {
      if (!ledger.failure) throw error;
      const done = `the input's first ${result.appended + result.events} new entries were logged`;
      throw new UnavailableError("LOG_FAILURE", `${ledger.failure.message}. Before that, ${done}`, {
        cause: error,
      });
    }
    onLogged(result.appended + result.events);
  }
  return result;
}
