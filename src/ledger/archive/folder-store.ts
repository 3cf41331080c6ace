import { existsSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import { fileError, readBytes, systemCode } from "../../io/read-file";
import { makeFolder, writeDurably } from "../../io/write-file";
import { MAX_OBJECT_BYTES, requireSame, type ArchiveStore } from "./store";

/** An archive in a folder. Its files are read-only, but only the medium can enforce their retention. */
export function folderStore(root: string): ArchiveStore {
  const store: ArchiveStore = {
    name: root,
    async put(key, bytes) {
      const path = join(root, key);
      if (existsSync(path)) return requireSame(store, key, bytes);
      await makeFolder(dirname(path));
      await writeDurably(path, bytes, { mode: 0o444, exclusive: true });
    },
    async get(key) {
      const path = join(root, key);
      return existsSync(path) ? readBytes(path, { maxBytes: MAX_OBJECT_BYTES }) : undefined;
    },
    async list(folder) {
      try {
        return await readdir(join(root, folder));
      } catch (cause) {
        if (systemCode(cause) === "ENOENT") return [];
        throw fileError(root, cause);
      }
    },
  };
  return store;
}
