import { oversee } from "../../controller/oversee";
import { report, type OutputOptions } from "../output";
import { counted } from "./progress";
import { asCommand, withAdvice } from "./writer";

export async function seal(options: OutputOptions & { dir: string }): Promise<void> {
  const checkpoint = await oversee(options.dir, (ledger) => ledger.seal(), asCommand("seal")).catch(
    (error: unknown) => {
      throw withAdvice(error, "have that program call ledger.seal()");
    },
  );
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
