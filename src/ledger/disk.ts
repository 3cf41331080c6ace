import { closeSync, fdatasyncSync, fsyncSync, openSync, readSync, writeSync } from "node:fs";

/**
 * The two system calls on which durability rests. Replace either to rehearse a failing disk.
 *
 * @example
 * await Ledger.open(dir, { disk: { sync: (fd) => (broken ? fail("EIO") : fs.fdatasyncSync(fd)) } });
 */
export interface Disk {
  /** As `pwrite`: gives the number of bytes written, which may be fewer than asked. */
  write(fd: number, bytes: Uint8Array, position: number): number;
  /** As `fdatasync`. */
  sync(fd: number): void;
}

// Both calls block, because a round trip through the thread pool would add half again to a fast disk's flush.
export const systemDisk: Disk = {
  write: (fd, bytes, position) => writeSync(fd, bytes, 0, bytes.length, position),
  sync: fdatasyncSync,
};

export function writeAll(disk: Disk, fd: number, bytes: Uint8Array, position: number): void {
  for (let done = 0; done < bytes.length;) {
    const written = disk.write(fd, done === 0 ? bytes : bytes.subarray(done), position + done);
    if (!(written > 0)) throw new Error("the disk accepted no bytes");
    done += written;
  }
}

/** Up to `length` bytes; fewer only at the end of the file. */
export function readAt(
  fd: number,
  position: number,
  length: number,
  bytes: Buffer = Buffer.allocUnsafe(length),
): Buffer {
  let done = 0;
  for (let read; done < length && (read = readSync(fd, bytes, done, length - done, position + done)) > 0;) {
    done += read;
  }
  return bytes.subarray(0, done);
}

export function withFile<T>(path: string, flags: string | number, work: (fd: number) => T): T {
  const fd = openSync(path, flags);
  try {
    return work(fd);
  } finally {
    closeSync(fd);
  }
}

/** The blocking form of `syncFolder`, for use inside a flush. */
export function syncFolderNow(path: string): void {
  if (process.platform !== "win32") withFile(path, "r", fsyncSync);
}
