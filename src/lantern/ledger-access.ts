import { Ledger } from "../ledger/ledger";
import { LedgerReader } from "../ledger/reader";
import type { OnNotice } from "./notice";
import { codeOf } from "./problem";

/** A current reader of the ledger: `given`, or else a new one. */
export async function freshReader(dir: string, given?: LedgerReader): Promise<LedgerReader> {
  await given?.refresh();
  return given ?? LedgerReader.open(dir);
}

/** The entries up to the newest seal. */
export function sealedSize(reader: LedgerReader): number {
  return reader.latestCheckpoint()?.size ?? 0;
}

/** Runs `work` as the ledger's writer, unless another runs. Says whether it did. */
export async function withIdleWriter(
  dir: string,
  work: (writer: Ledger) => Promise<unknown>,
  onNotice?: OnNotice,
): Promise<boolean> {
  let writer: Ledger;
  try {
    writer = await Ledger.open(dir, {
      holder: "the lantern",
      // Long enough to outlast a reader, which holds the lock for an instant.
      lockWaitMs: 50,
      onWarning: (warning) => onNotice?.({ level: "warning", ...warning }),
    });
  } catch (error) {
    if (codeOf(error) === "LEDGER_LOCKED") return false;
    throw error;
  }
  await work(writer).finally(() => writer.close());
  return true;
}
