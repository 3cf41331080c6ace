import { mkdir, open, type FileHandle } from "node:fs/promises";
import { join } from "node:path";
import { InputError } from "../core/errors";
import { fileError } from "../io/read-file";

/** Makes `dir` and takes it for one `user`, until the handle is closed or the process ends. */
export async function lockFolder(dir: string, user: string): Promise<FileHandle> {
  const { tryLock } = require("fs-native-extensions") as { tryLock: (fd: number) => boolean };
  const file = await mkdir(dir, { recursive: true })
    .then(() => open(join(dir, "lock"), "a"))
    .catch((cause: unknown) => {
      throw fileError(dir, cause);
    });
  if (tryLock(file.fd)) return file;
  await file.close();
  throw new InputError("FOLDER_IN_USE", `${dir}: another ${user} is running in this folder`);
}
