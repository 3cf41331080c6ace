import { lstat, mkdir, readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { canonicalJson } from "../../../core/canonical";
import { fileError, readText, systemCode } from "../../../io/read-file";
import { writeDurably } from "../../../io/write-file";
import { decode } from "../artefacts/encoding";
import { PqaiError } from "../errors";
import { promptContentSchema, type PromptContent } from "./safe-prompt";

const CONTEXT_FILE = "context.json";

/** Puts a prompt where the model may read it and not change it, atomically (PQAI §7.10.3). */
export async function fillMemoryFolder(folder: string, content: PromptContent): Promise<void> {
  await mkdir(folder, { recursive: true, mode: 0o750 }).catch((cause: unknown) => {
    throw fileError(folder, cause);
  });
  await writeDurably(join(folder, CONTEXT_FILE), canonicalJson(content), { mode: 0o440 });
}

export function emptyMemoryFolder(folder: string): Promise<void> {
  return rm(join(folder, CONTEXT_FILE), { force: true });
}

/** What is wrong with the folder, if anything. It may hold one canonical prompt that only its owner can replace. */
export async function inspectMemoryFolder(folder: string): Promise<string | undefined> {
  const isShared = (mode: number): boolean => process.platform !== "win32" && (mode & 0o022) !== 0;
  try {
    if (isShared((await lstat(join(folder, "."))).mode)) return `other users may write to ${folder}`;
    // A write under way leaves its temporary file for a moment.
    const names = (await readdir(folder)).filter((name) => !/^context\.json\.[\da-f-]{36}\.tmp$/.test(name));
    if (names.some((name) => name !== CONTEXT_FILE)) return `${folder} holds more than ${CONTEXT_FILE}`;
    const path = join(folder, CONTEXT_FILE);
    const found = await lstat(path);
    if (!found.isFile() || isShared(found.mode)) return `${path} is a link, or other users may write to it`;
    decode(promptContentSchema, await readText(path), path, "E_RUNTIME_INVALID");
    return undefined;
  } catch (error) {
    // The parser's message may quote the memory, which must not reach an attestation (PQAI §7.10.10).
    if (error instanceof PqaiError) return `${folder} holds something other than a canonical PromptContent`;
    if (["ENOENT", "FILE_MISSING"].includes(systemCode(error) ?? "")) return undefined;
    throw error;
  }
}
