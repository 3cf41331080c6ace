import { stat } from "node:fs/promises";
import { readChunks, sourceName } from "../../io/read-file";
import { importRecords, type ImportProgress, type ImportResult } from "../../ledger/input/import";
import { report, warn, type OutputOptions } from "../output";
import { counted, ProgressBar } from "./progress";
import { asWriter, withAdvice } from "./writer";

export async function append(file: string, options: OutputOptions & { dir: string }): Promise<void> {
  const name = sourceName(file);
  // Reading the file reports what is wrong with it. A pipe has no size.
  const fileBytes =
    file === "-"
      ? 0
      : await stat(file).then(
          ({ size }) => size,
          () => 0,
        );
  const bar = new ProgressBar();
  const onProgress = (step: ImportProgress): void => {
    if (step.phase === "logging")
      bar.update(`logged ${counted(step.done, "entry", "entries")}`, step.done / step.total);
    else
      bar.update(
        `checked ${(step.bytes / 1e6).toFixed(1)} MB`,
        fileBytes > 0 ? step.bytes / fileBytes : undefined,
      );
  };
  const result = await asWriter(options.dir, "append", async (ledger) => {
    const added = await importRecords(ledger, readChunks(file), { name, onProgress }).finally(() =>
      bar.clear(),
    );
    const { size, records, pauses } = ledger.reader;
    return {
      ...added,
      size,
      records,
      pauses,
      unsealed: size - (ledger.reader.latestCheckpoint()?.size ?? 0),
    };
  }).catch((error: unknown) => {
    throw withAdvice(error, "send drafts to POST /v1/decisions if it is tml serve");
  });
  if (result.appended + result.events + result.duplicates === 0) warn(`${name} holds no records`);
  const open =
    result.unsealed > 0
      ? `${counted(result.unsealed, "entry", "entries")} in the open batch; tml seal closes it`
      : "all sealed";
  report(
    options,
    result,
    describe(result),
    `The ledger holds ${counted(result.records, "record")}, ${result.unsealed > 0 ? "with " : ""}${open}.`,
  );
}

function describe({
  appended,
  events,
  duplicates,
  firstSequenceId: first,
  lastSequenceId: last,
}: ImportResult): string {
  const range = appended === 0 ? "" : ` (sequence_id ${first}${appended > 1 ? ` to ${last}` : ""})`;
  const andEvents = events > 0 ? ` and ${counted(events, "event")}` : "";
  const skipped = duplicates > 0 ? ` Skipped ${counted(duplicates, "duplicate")}.` : "";
  return `Appended ${counted(appended, "record")}${range}${andEvents}.${skipped}`;
}
