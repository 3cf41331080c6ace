import { closeSync, openSync } from "node:fs";
import { tryLock } from "fs-native-extensions";
import { fileError } from "./read-file";

export interface Lock {
  /** A child process that inherits this holds the lock too. */
  fd: number;
  release(): void;
}

/** The operating system's lock on a file, unless another holds it. It ends with its process, however that ends. */
export function tryFileLock(path: string): Lock | undefined {
  try {
    const fd = openSync(path, "a");
    if (tryLock(fd)) return { fd, release: () => closeSync(fd) };
    closeSync(fd);
    return undefined;
  } catch (cause) {
    throw fileError(path, cause);
  }
}
