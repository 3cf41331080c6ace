import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { canonicalJson } from "../core/canonical";
import { messageOf } from "../core/errors";
import type { Json } from "../core/json-value";
import { namesIn, readStored, removeDurably, writeStored } from "../io/stored";
import type { Ledger } from "../ledger/ledger";
import { LedgerReader } from "../ledger/reader";
import { withIdleWriter } from "./ledger-access";
import type { OnNotice } from "./notice";

/** What the ledger's writer offers. */
export interface EventWriter {
  appendEvent(kind: string, body: Json): Promise<unknown>;
}

const schema = z.object({ kind: z.string(), body: z.json(), postedAt: z.number() });

/** An entry that waits for the ledger's writer. */
type Letter = z.infer<typeof schema> & { path: string };

const DELIVERY_MS = 3_000;
const POLL_MS = 100;

function folderOf(dir: string): string {
  return join(dir, "anchors", "outbox");
}

/** Oldest first. */
export async function readOutbox(dir: string): Promise<Letter[]> {
  const letters: Letter[] = [];
  for (const name of await namesIn(folderOf(dir), /\.json$/)) {
    const path = join(folderOf(dir), name);
    const letter = await readStored(path, schema);
    if (letter) letters.push({ ...letter, path });
  }
  return letters.sort((a, b) => a.postedAt - b.postedAt);
}

/** Logs what waits. An entry that a crash left both in the log and in the outbox is not logged twice. */
export async function drainOutbox(dir: string, writer: EventWriter): Promise<void> {
  for (const { kind, body, path } of await readOutbox(dir)) {
    const text = canonicalJson(body);
    const logged = [...(await LedgerReader.open(dir)).events(kind)];
    if (!logged.some(({ entry }) => canonicalJson(entry.body) === text)) await writer.appendEvent(kind, body);
    await removeDurably(path);
  }
}

export async function drainAndSeal(writer: Ledger): Promise<void> {
  await drainOutbox(writer.dir, writer);
  await writer.seal();
}

/** Keeps an entry until it is logged. Posting under the same `subject` again replaces it. */
export function post(dir: string, kind: string, subject: string, body: Json): Promise<void> {
  return writeStored(join(folderOf(dir), `${kind}-${subject}.json`), { kind, body, postedAt: Date.now() });
}

/**
 * Gets the outbox into the log: as the writer if none runs, and otherwise by giving the running one a moment.
 * Says whether that worked. What was done on chain stands either way, so a failure is only a warning.
 */
export async function deliver(dir: string, onNotice?: OnNotice): Promise<boolean> {
  let cause = "a writer has the ledger open";
  try {
    for (let waited = 0; waited <= DELIVERY_MS; waited += POLL_MS) {
      if ((await readOutbox(dir)).length === 0) return true;
      if (await withIdleWriter(dir, drainAndSeal, onNotice)) return true;
      await sleep(POLL_MS);
    }
  } catch (error) {
    cause = messageOf(error);
  }
  const message = `not in the log yet (${cause}); the entry is kept, and tml serve or tml anchor will log it`;
  onNotice?.({ level: "warning", code: "ENTRY_WAITING", message });
  return false;
}
