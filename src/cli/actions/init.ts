import { readNetwork } from "../../chain/network-file";
import { InputError } from "../../core/errors";
import { readSecret } from "../../io/secret";
import { initLedger } from "../../lantern/init";
import { report, table, type OutputOptions } from "../output";
import { tell } from "./status";

export interface InitFlags extends OutputOptions {
  dir: string;
  network?: string[];
  model?: string;
  encrypt?: boolean;
  signerKey?: string;
  guard?: string;
}

export async function init(flags: InitFlags): Promise<void> {
  const { dir } = flags;
  if (flags.encrypt) await requirePassphrase();
  const result = await initLedger(dir, {
    modelId: flags.model,
    networks: await Promise.all((flags.network ?? []).map(readNetwork)),
    signer: { keyFile: flags.signerKey },
    guard: flags.guard,
    onNotice: tell,
  });
  const { created, modelId, owner, signer = "missing", logId, chainIds } = result;
  const chains =
    chainIds.length > 0 ? `chain ${chainIds.join(", ")}` : "no chain yet; add one with --network";
  const rows = Object.entries({ model: modelId, owner, signer, log: logId, "open on": chains });
  report(flags, { dir, ...result }, `${created ? "Created" : "Kept"} the ledger in ${dir}`, ...table(rows));
}

export async function requirePassphrase(): Promise<string> {
  const passphrase = await readSecret("TML_PASSPHRASE");
  if (passphrase !== undefined) return passphrase;
  throw new InputError("PASSPHRASE_NEEDED", "to encrypt a key, set TML_PASSPHRASE or TML_PASSPHRASE_FILE");
}
