import { closeSync, openSync } from "node:fs";
import { tryLock } from "fs-native-extensions";
import { fileError } from "../io/read-file";

export interface Lock {
  release(): void;
}

/** The operating system's lock on a file, unless another holds it. It ends with its process, however that ends. */
export function tryFileLock(path: string): Lock | undefined {
  try {
    const fd = openSync(path, "a");
    if (tryLock(fd)) return { release: () => closeSync(fd) };
    closeSync(fd);
    return undefined;
  } catch (cause) {
    throw fileError(path, cause);
  }
}
