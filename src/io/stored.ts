import { readdir, rm } from "node:fs/promises";
import { dirname } from "node:path";
import { z, type ZodType } from "zod";
import { TmlError } from "../core/errors";
import { conform } from "../core/schema";
import { refuseNewer } from "../core/version";
import { fileError, readJson, systemCode, type ReadOptions } from "./read-file";
import { makeFolder, syncFolder, writeJson, type WriteOptions } from "./write-file";

const versioned = z.object({ version: z.literal(1) });

/** What `reading` gives, or `undefined` if its file does not exist. */
export async function unlessMissing<T>(reading: Promise<T>): Promise<T | undefined> {
  try {
    return await reading;
  } catch (error) {
    if (error instanceof TmlError && error.code === "FILE_MISSING") return undefined;
    throw error;
  }
}

/** Reads a version 1 file that this package wrote, if it exists. `schema` need not name the version. */
export async function readStored<T>(
  path: string,
  schema: ZodType<T>,
  options?: ReadOptions,
): Promise<T | undefined> {
  const value = await unlessMissing(readJson(path, options));
  if (value === undefined) return undefined;
  refuseNewer(value, 1, path);
  conform(versioned, value, path, "BAD_STATE");
  return conform(schema, value, path, "BAD_STATE");
}

/** Writes a version 1 file durably, with any folders that it needs. */
export async function writeStored(path: string, value: object, options?: WriteOptions): Promise<void> {
  await makeFolder(dirname(path));
  await writeJson(path, { version: 1, ...value }, options);
}

/** Removes a file if it exists, and returns once that is on disk. */
export async function removeDurably(path: string): Promise<void> {
  try {
    await rm(path);
    await syncFolder(dirname(path));
  } catch (cause) {
    if (systemCode(cause) !== "ENOENT") throw fileError(path, cause);
  }
}

/** The names in a folder that match, in order. A missing folder has none. */
export async function namesIn(path: string, pattern: RegExp): Promise<string[]> {
  try {
    return (await readdir(path)).filter((name) => pattern.test(name)).sort();
  } catch (cause) {
    if (systemCode(cause) === "ENOENT") return [];
    throw fileError(path, cause);
  }
}
