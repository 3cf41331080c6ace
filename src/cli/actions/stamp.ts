import { readNetwork } from "../../chain/network-file";
import { InputError } from "../../core/errors";
import { isSettled, stampFile } from "../../relayer/stamp-file";
import { EXIT, inline, note, report, table, type OutputOptions } from "../output";

export interface StampArguments extends OutputOptions {
  network: string;
  out?: string;
  wait?: boolean;
  timeout?: number;
}

export async function stamp(file: string, options: StampArguments): Promise<void> {
  if (file === "-" && !options.out) throw new InputError("BAD_USAGE", "standard input needs --out");
  const { out = `${file}.proof.json`, timeout, wait = timeout !== undefined } = options;
  const status = await stampFile(file, {
    network: await readNetwork(options.network),
    out,
    wait,
    signal: timeout === undefined ? undefined : AbortSignal.timeout(Math.min(timeout, 2 ** 31 - 1)),
    onProgress: wait
      ? ({ anchor, timestamp }) => note(`anchor ${anchor}, timestamp ${timestamp}`)
      : undefined,
  });
  const { anchor, timestamp, proof } = status;
  const settled = isSettled(status);
  report(
    options,
    { root: proof.root, anchor, timestamp, out },
    ...table([
      ["SHA-256", proof.root],
      ["anchor", anchor],
      ["timestamp", timestamp],
      ["proof", out],
    ]),
    settled
      ? `Check it with: tml verify ${inline(out)} --network ${inline(options.network)} --document ${file === "-" ? "FILE" : inline(file)}`
      : "The proof is not complete yet. Run this again later, or add --wait.",
  );
  if (wait && !settled) process.exitCode = EXIT.pending;
}
