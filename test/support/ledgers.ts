import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { entryLeaf, parseEntry } from "../../src/core/entry";
import { MemoryTree } from "../../src/core/tree";
import { Ledger } from "../../src/ledger";
import { tempFolder } from "./folder";
import { sampleRecord } from "./records";

type Options = NonNullable<Parameters<typeof Ledger.create>[1]>;

export const PERMIT = { decision_state: 1, input: "hello" } as const;

/** A draft of a pause, with a `note` in its context. */
export function pauseDraft(session: string, note = "private", risk = 0.5) {
  const context = { risk_score: risk, uncertainty_vectors: ["Consent"], human_rights_flag: [], note };
  return { decision_state: 0 as const, input: note, session_id: session, context };
}

/** Call inside `describe`. Gives a way to open ledgers that are closed after each test. */
export function ledgersOfSuite() {
  const opened: Ledger[] = [];
  afterEach(() => Promise.all(opened.splice(0).map((ledger) => ledger.close())));
  const keep = (ledger: Ledger) => (opened.push(ledger), ledger);
  return {
    create: async (options?: Options) => keep(await Ledger.create(tempFolder(), options)),
    open: async (dir: string, options?: Options) => keep(await Ledger.open(dir, options)),
  };
}

/** A closed ledger of `count` records and some events, in batches of 10 and segments of about 40 entries. */
export async function filledLedger(count = 150): Promise<string> {
  const dir = tempFolder();
  const ledger = await Ledger.create(dir, { batchRecords: 10, segmentBytes: 15_000, sealAfterMs: Infinity });
  const appends = [];
  for (let id = 1; id <= count; id++) {
    appends.push(ledger.append(sampleRecord(id, id % 7 === 0 ? 0 : 1)));
    if (id % 20 === 5) appends.push(ledger.appendEvent(id % 40 === 5 ? "odd" : "even", { id }));
  }
  await Promise.all(appends);
  await ledger.close();
  return dir;
}

export function segmentFiles(dir: string): string[] {
  return readdirSync(join(dir, "log"))
    .sort()
    .map((name) => join(dir, "log", name));
}

export function logLines(dir: string): string[] {
  return segmentFiles(dir).flatMap((path) => readFileSync(path, "utf8").split("\n").slice(0, -1));
}

/** The log's tree, computed with none of the ledger's code. */
export function referenceTree(dir: string): MemoryTree {
  return new MemoryTree(logLines(dir).map((line) => entryLeaf(parseEntry(line), line)));
}

export function editLines(path: string, edit: (lines: string[]) => unknown): void {
  const lines = readFileSync(path, "utf8").split("\n");
  edit(lines);
  writeFileSync(path, lines.join("\n"));
}

/** The content of every file under `dir`, end to end. */
export function allBytes(dir: string): Buffer {
  const files = readdirSync(dir, { recursive: true, withFileTypes: true }).filter((item) => item.isFile());
  return Buffer.concat(files.map((file) => readFileSync(join(file.parentPath, file.name))));
}
