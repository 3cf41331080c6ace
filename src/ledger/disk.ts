import { closeSync, fdatasync, fdatasyncSync, fsyncSync, openSync, readSync, writeSync } from "node:fs";
import { promisify } from "node:util";

/**
 * The system calls on which durability rests. Replace any to rehearse a failing disk.
 *
 * @example
 * await Ledger.open(dir, { disk: { sync: (fd) => (broken ? fail("EIO") : fs.fdatasyncSync(fd)) } });
 */
export interface Disk {
  /** As `pwrite`: gives the number of bytes written, which may be fewer than asked. */
  write(fd: number, bytes: Uint8Array, position: number): number;
  /** As `fdatasync`. */
  sync(fd: number): void;
  /** As `sync`, without blocking. It serves bursts. If only `sync` is replaced, that serves them too. */
  syncInBackground(fd: number): Promise<void>;
}

export const systemDisk: Disk = {
  write: (fd, bytes, position) => writeSync(fd, bytes, 0, bytes.length, position),
  sync: fdatasyncSync,
  syncInBackground: promisify(fdatasync),
};

/** The system's disk, with some calls replaced. */
export function diskWith(given: Partial<Disk> = {}): Disk {
  const { sync } = given;
  return { ...systemDisk, ...(sync && { syncInBackground: async (fd) => sync(fd) }), ...given };
}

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
