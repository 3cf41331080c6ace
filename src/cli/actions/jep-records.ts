import { readKeyFile, readKeyJson } from "../../chain/key-file";
import { openConnection, readNetwork } from "../../chain/network-file";
import { commandGate } from "../../controller/oversee";
import { InputError } from "../../core/errors";
import { isObject, type JsonObject } from "../../core/json-value";
import type { RecordProof } from "../../core/proof";
import { readText, sourceName } from "../../io/read-file";
import { writeJson } from "../../io/write-file";
import { proveEntry } from "../../lantern/prove";
import { LedgerReader } from "../../ledger/reader";
import { locateReceipts } from "../../protocols/jep/anchors";
import type { KeyType } from "../../protocols/jep/keys/did";
import { createJepKeyFile, readReceiptSigner } from "../../protocols/jep/keys/key-file";
import { mirrorChain } from "../../protocols/jep/mirror";
import { ReceiptLog } from "../../protocols/jep/receipt-log";
import { Registrar, summaryOf } from "../../protocols/jep/registrar";
import { loadChain } from "../../protocols/jep/replay";
import { registryKeyId } from "../../protocols/jep/revocation";
import { exitWith, inline, report, table, warn, type OutputOptions } from "../output";
import { submitterFor } from "./acting";
import { chainOptions, readLines, type ChainFlags } from "./jep-options";
import { counted } from "./progress";
import { asWriter, isLocked } from "./writer";

type LedgerFlags = ChainFlags & { dir: string };

export async function keygen(file: string, flags: OutputOptions & { type: KeyType }): Promise<void> {
  const id = await createJepKeyFile(file, flags.type);
  report(flags, { file, id }, id);
}

export async function id(key: string, flags: OutputOptions & { registry?: boolean }): Promise<void> {
  const file = key.startsWith("did:") ? { id: key } : await readKeyJson(key);
  const actor =
    isObject(file) && typeof file.id === "string" && file.id.startsWith("did:") ? file.id : undefined;
  const id = actor ?? (await readReceiptSigner(key)).id;
  const keyId = flags.registry ? registryKeyId(id) : undefined;
  report(flags, { id, keyId }, keyId ?? inline(id));
}

export async function submit(path: string, flags: LedgerFlags): Promise<void> {
  const receipt = (await readLines(path)).at(-1);
  if (receipt === undefined) throw new InputError("BAD_INPUT", `${sourceName(path)}: there is no receipt`);
  const options = await chainOptions(flags);
  const logged = await asWriter(flags.dir, "jep submit", async (ledger) =>
    summaryOf(await new Registrar(ledger, options).accept(receipt)),
  ).catch(async (error: unknown) => {
    if (!isLocked(error)) throw error;
    return (await commandGate(flags.dir, "jep", { receipt }, error)) as JsonObject;
  });
  report(flags, logged, `Logged receipt ${logged.id as string} as entry ${logged.index as number}`);
}

export async function exportChain(name: string, flags: LedgerFlags): Promise<void> {
  const receipts = new ReceiptLog(await LedgerReader.open(flags.dir)).chainOf(name).map(({ jws }) => jws);
  report(flags, { receipts }, ...receipts);
}

export async function content(name: string, flags: LedgerFlags): Promise<void> {
  report({ json: true }, await new ReceiptLog(await LedgerReader.open(flags.dir)).content(name));
}

export async function prove(path: string, flags: LedgerFlags & { out: string }): Promise<void> {
  const { receipts } = await loadChain(await readText(path), await chainOptions(flags));
  const reader = await LedgerReader.open(flags.dir);
  const proofs: RecordProof[] = [];
  const warnings = new Set<string>();
  for (const [line, index] of locateReceipts(reader, receipts).entries()) {
    const proved = index === undefined ? undefined : await proveEntry(flags.dir, { index }, { reader });
    if (proved) proofs.push(proved.proof);
    for (const warning of proved?.warnings ?? [`receipt ${line + 1} is not in this ledger`])
      warnings.add(warning);
  }
  if (proofs.length === 0) throw new InputError("NO_SUCH_CHAIN", "this ledger holds none of these receipts");
  await writeJson(flags.out, proofs);
  warnings.forEach((warning) => warn(warning));
  const result = { out: flags.out, proofs: proofs.length, warnings: [...warnings] };
  report(flags, result, `Wrote ${counted(proofs.length, "proof")} to ${inline(flags.out)}`);
}

export async function mirror(
  path: string,
  flags: ChainFlags & { network: string; key?: string[]; payer?: string },
): Promise<void> {
  const connection = await openConnection(await readNetwork(flags.network));
  const signers = await Promise.all((flags.key ?? []).map((key) => readKeyFile(key)));
  const submitter = signers.length > 0 ? await submitterFor(connection, flags) : undefined;
  const actors = submitter && signers.map((signer) => ({ signer, submitter }));
  const mirrored = await mirrorChain(await readText(path), {
    ...(await chainOptions(flags)),
    connection,
    actors,
  });
  const { sent, waiting, delegations } = mirrored;
  report(
    flags,
    mirrored,
    ...sent.map(({ type, transaction }) => `Sent ${type} in ${transaction}`),
    ...table(delegations.map(({ id, state, live }) => [id, state, live ? "has authority" : "no authority"])),
    waiting
      ? `The next step is ${waiting.type}, by ${waiting.for.join(" and ")}.`
      : "The registry has every step of the chain.",
  );
  exitWith(waiting ? "pending" : "verified");
}
