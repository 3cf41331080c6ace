import { join } from "node:path";
import { InputError } from "../core/errors";
import { tryFileLock, type Lock } from "../io/file-lock";
import { makeFolder } from "../io/write-file";

/** Makes `dir` and takes it for one `user`, until the lock is released or the process ends. */
export async function lockFolder(dir: string, user: string): Promise<Lock> {
  await makeFolder(dir);
  const lock = tryFileLock(join(dir, "lock"));
  if (lock) return lock;
  throw new InputError("FOLDER_IN_USE", `${dir}: another ${user} is running in this folder`);
}
