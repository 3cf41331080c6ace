import { lstatSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { InputError } from "../../core/errors";
import type { Proof } from "../../core/proof";
import { fileError } from "../../io/read-file";
import { makeFolder, writeDurably, writeJson } from "../../io/write-file";
import { exportProof, proveEntry, proveExtension } from "../../lantern/prove";
import { EXIT, note, report, warn, type OutputOptions } from "../output";

export interface ProveFlags extends OutputOptions {
  dir: string;
  out?: string;
  ots?: string;
  index?: number;
  from?: number;
  to?: number;
}

export async function prove(sequenceId: number | undefined, flags: ProveFlags): Promise<void> {
  const { dir, index, from, to, ots } = flags;
  if ([sequenceId, index, from].filter((given) => given !== undefined).length !== 1) {
    throw new InputError("BAD_USAGE", "say what to prove with one of: a sequence_id, --index, --from");
  }
  if (from === undefined ? to !== undefined : ots !== undefined) {
    throw new InputError("BAD_USAGE", "--to goes only with --from, and --ots only without it");
  }
  if (from !== undefined) {
    const proof = await proveExtension(dir, { from, to });
    const { older, newer } = proof;
    return emit(flags, proof, { older, newer }, `that size ${newer.size} extends size ${older.size}`);
  }
  const which = sequenceId === undefined ? { index: index ?? 0 } : { sequenceId };
  const { proof, warnings } = await proveEntry(dir, which);
  if (ots !== undefined && !proof.timestamp) warnings.push(`nothing was exported to ${ots}`);
  const exported = ots !== undefined && proof.timestamp ? await writeExport(ots, exportProof(proof)) : [];
  const subject = sequenceId === undefined ? `of entry ${proof.index}` : `of record ${sequenceId}`;
  await emit(flags, proof, { index: proof.index, exported, warnings }, subject);
  if (exported.length > 0) note(`Exported ${exported.join(" and ")}`);
  warnings.forEach(warn);
  if (ots !== undefined && !proof.timestamp) process.exitCode = EXIT.pending;
}

async function emit(flags: ProveFlags, proof: Proof, summary: object, subject: string): Promise<void> {
  const { out = "-" } = flags;
  if (out === "-") return report({ json: true }, proof);
  await makeFolder(dirname(out));
  // Renaming a file into place would replace a pipe, a device or a link.
  const special = lstatSync(out, { throwIfNoEntry: false })?.isFile() === false;
  await (special ? writeThrough(out, proof) : writeJson(out, proof));
  report(flags, { out, kind: proof.kind, ...summary }, `Wrote the proof ${subject} to ${out}`);
}

function writeThrough(path: string, proof: Proof): Promise<void> {
  return writeFile(path, `${JSON.stringify(proof, null, 2)}\n`).catch((cause: unknown) => {
    throw fileError(path, cause);
  });
}

async function writeExport(
  folder: string,
  { document, ots }: ReturnType<typeof exportProof>,
): Promise<string[]> {
  const path = join(folder, "record.json");
  await makeFolder(folder);
  await writeDurably(path, document);
  await writeDurably(`${path}.ots`, ots);
  return [path, `${path}.ots`];
}
