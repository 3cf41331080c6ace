import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { at, InputError, messageOf, TmlError } from "../core/errors";
import { parseJson, type ParseOptions } from "../core/json";
import type { Json } from "../core/json-value";
import { decodeText } from "./text";

export interface ReadOptions {
  /** Default 16 MiB. */
  maxBytes?: number;
}

const CAUSES: Record<string, string> = {
  ENOENT: "no such file or folder",
  EISDIR: "this is a folder, not a file",
  ENOTDIR: "a part of the path is a file, not a folder",
  EACCES: "permission denied",
  ENOSPC: "the disk is full",
};

/** The `code` of a system error, such as `ENOENT`. */
export function systemCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** Turns a system error on `path` into one of ours, in plain words. */
export function fileError(path: string, cause: unknown): TmlError {
  if (cause instanceof TmlError) return cause;
  const code = systemCode(cause) ?? "";
  const message = `${path}: ${CAUSES[code] ?? messageOf(cause)}`;
  return new InputError(code === "ENOENT" ? "FILE_MISSING" : "FILE_ERROR", message, { cause });
}

/** How messages name a path, where `-` is standard input. */
export function sourceName(path: string): string {
  return path === "-" ? "standard input" : path;
}

/** Standard input can be read once, and a second reader would take it for an empty file. */
export function refuseSharedInput(...paths: (string | undefined)[]): void {
  if (paths.filter((path) => path === "-").length > 1) {
    throw new InputError("BAD_USAGE", "only one file can come from standard input");
  }
}

/** A user's file, chunk by chunk. `-` is standard input. */
export async function* readChunks(path: string): AsyncGenerator<Buffer> {
  try {
    yield* path === "-" ? process.stdin : createReadStream(path);
  } catch (cause) {
    throw fileError(sourceName(path), cause);
  }
}

/** The SHA-256 of a stream, in hex. */
export async function hashChunks(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest("hex");
}

/** The SHA-256 of a user's file of any size, in hex. */
export function hashFile(path: string): Promise<string> {
  return hashChunks(readChunks(path));
}

/** A user's whole file. Reading stops as soon as it passes the limit. */
export async function readBytes(
  path: string,
  { maxBytes = 16 * 1024 * 1024 }: ReadOptions = {},
): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of readChunks(path)) {
    if ((size += chunk.length) > maxBytes) {
      throw new InputError(
        "FILE_TOO_LARGE",
        `${sourceName(path)}: larger than the limit of ${maxBytes} bytes`,
      );
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** A user's text file, in UTF-8 or UTF-16. */
export async function readText(path: string, options?: ReadOptions): Promise<string> {
  const bytes = await readBytes(path, options);
  return at(sourceName(path), () => decodeText(bytes));
}

/** A user's JSON file, parsed strictly. */
export async function readJson(path: string, options?: ReadOptions & ParseOptions): Promise<Json> {
  const text = await readText(path, options);
  return at(sourceName(path), () => parseJson(text, options));
}
