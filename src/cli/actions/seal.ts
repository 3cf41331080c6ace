import type { Checkpoint } from "../../core/checkpoint";
import { report, type OutputOptions } from "../output";
import { counted } from "./progress";
import { asWriter, withAdvice } from "./writer";

export async function seal(options: OutputOptions & { dir: string }): Promise<void> {
  const started = Date.now();
  const checkpoint = await asWriter(options.dir, "seal", async (ledger): Promise<Checkpoint | null> => {
    // Opening has already sealed a batch that was overdue.
    const latest = ledger.reader.latestCheckpoint();
    return (await ledger.seal()) ?? (latest && latest.sealedAt >= started ? latest : null);
  }).catch((error: unknown) => {
    throw withAdvice(error, "POST /v1/seal");
  });
  if (!checkpoint) return report(options, { sealed: false }, "Nothing to seal: no batch is open.");
  const { batch, size, records, pauses, root } = checkpoint;
  const contents = [counted(size, "entry", "entries"), counted(records, "record"), counted(pauses, "pause")];
  report(
    options,
    { sealed: true, ...checkpoint },
    `Sealed batch ${batch}. The log holds ${contents.join(", ")}.`,
    `Root ${root}`,
  );
}
