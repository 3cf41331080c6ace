import { oversee } from "../../controller/oversee";
import { InputError } from "../../core/errors";
import type { KeyOwner } from "../../ledger/privacy/key-ring";
import { report, type OutputOptions } from "../output";
import { counted } from "./progress";
import { asCommand, withAdvice } from "./writer";

interface EraseOptions extends OutputOptions {
  dir: string;
  session?: string;
  day?: string;
  subject?: string;
}

export async function erase(options: EraseOptions): Promise<void> {
  const { dir, session, day, subject } = options;
  const named = Object.entries({ session, day, subject }).filter(([, value]) => value !== undefined);
  if (named.length !== 1)
    throw new InputError("BAD_USAGE", "give exactly one of --session, --day and --subject");
  const owner = Object.fromEntries(named) as KeyOwner;
  const erasure = await oversee(dir, (ledger) => ledger.erase(owner), asCommand("erase")).catch(
    (error: unknown) => {
      throw withAdvice(error, "have that program call ledger.erase()");
    },
  );
  const { keyIds, repeated, index } = erasure;
  report(
    options,
    erasure,
    `${repeated ? "Already destroyed" : "Destroyed"} ${counted(keyIds.length, "key")}. The proof of destruction is entry ${index} of the log.`,
    "Backups of privacy/ that were made earlier still hold the keys.",
  );
}
