import type { LedgerReader } from "../ledger/reader";
import { sealedSize, withIdleWriter } from "./ledger-access";
import type { OnNotice } from "./notice";
import { drainAndSeal, readOutbox } from "./outbox";

/** TML §7.3. */
const SEAL_MS = 60_000;

/** Logs the outbox and seals the open batch, unless a writer runs: then both are its job. */
export async function sealIfIdle(dir: string, reader: LedgerReader, onNotice?: OnNotice): Promise<void> {
  if (reader.size === sealedSize(reader) && (await readOutbox(dir)).length === 0) return;
  await withIdleWriter(dir, drainAndSeal, onNotice);
  await reader.refresh();
}

/** A lantern that runs for good seals only then, so that it does not cut short the batches of passing writers. */
export async function isSealOverdue(dir: string, reader: LedgerReader, now: number): Promise<boolean> {
  const { openSince = now } = reader;
  return (
    now - openSince >= SEAL_MS ||
    reader.hasUrgentPast(sealedSize(reader)) ||
    (await readOutbox(dir)).length > 0
  );
}
