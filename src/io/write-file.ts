import { randomUUID } from "node:crypto";
import { link, mkdir, open, rename, rm } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { InputError } from "../core/errors";
import { fileError, systemCode } from "./read-file";

export interface WriteOptions {
  /** Permission bits, such as `0o600` for a secret. */
  mode?: number;
  /** Refuse with `FILE_EXISTS` instead of replacing a file. */
  exclusive?: boolean;
}

/** Writes a file so that a crash leaves the old content or the new, and returns once it is on disk. */
export async function writeDurably(
  path: string,
  data: string | Uint8Array,
  options: WriteOptions = {},
): Promise<void> {
  const temporary = `${path}.${randomUUID()}.tmp`;
  try {
    const file = await open(temporary, "wx", options.mode);
    try {
      await file.writeFile(data);
      await file.datasync();
      await (options.exclusive ? link : rename)(temporary, path);
    } finally {
      await file.close();
      await rm(temporary, { force: true });
    }
    await syncFolder(dirname(path));
  } catch (cause) {
    if (systemCode(cause) === "EEXIST")
      throw new InputError("FILE_EXISTS", `${path}: already exists`, { cause });
    throw fileError(path, cause);
  }
}

/** Writes `value` as indented JSON, durably. */
export function writeJson(path: string, value: unknown, options?: WriteOptions): Promise<void> {
  return writeDurably(path, `${JSON.stringify(value, null, 2)}\n`, options);
}

/** Makes the creation, renaming or removal of a folder's files durable. */
export async function syncFolder(path: string): Promise<void> {
  if (process.platform === "win32") return; // Windows cannot flush a folder.
  const folder = await open(path, "r");
  try {
    await folder.sync();
  } finally {
    await folder.close();
  }
}

/** Creates a folder and any missing parents, durably. */
export async function makeFolder(path: string): Promise<void> {
  try {
    let folder = resolve(path);
    const first = await mkdir(folder, { recursive: true });
    while (first !== undefined && folder.length >= first.length) await syncFolder((folder = dirname(folder)));
  } catch (cause) {
    throw fileError(path, cause);
  }
}
