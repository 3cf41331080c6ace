import { readdir, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { toHex } from "../../core/bytes";
import { InputError } from "../../core/errors";
import { sha256 } from "../../core/sha256";
import { makeFolder, syncFolder, writeDurably } from "../../io/write-file";
import { SETTINGS_FILE } from "../folder";
import { Ledger } from "../ledger";
import { listSegments, segmentName, segmentPath } from "../log/segment";
import { damagedArchive, manifestKey, objectKey, readCatalog, type Catalog, type Manifest } from "./manifest";
import type { ArchiveStore } from "./store";

export interface RestoreResult {
  size: number;
  root: string;
  records: number;
  pauses: number;
  /** Signs that the original ledger went further than this one. */
  warnings: string[];
}

const STAGE = ".restoring";

/**
 * Rebuilds a ledger in an empty folder. Every file is checked against its hash, every entry against the
 * log's rules, and the tree against each manifest's root. If anything fails, no ledger is left behind.
 *
 * @example
 * const { size, root } = await restoreLedger(folderStore("/mnt/worm/triage"), "ledger");
 */
export async function restoreLedger(
  store: ArchiveStore,
  dir: string,
  options: { onFile?: (path: string) => void } = {},
): Promise<RestoreResult> {
  const catalog = await readCatalog(store);
  const last = catalog.manifests.at(-1);
  if (!last) throw new InputError("NOT_AN_ARCHIVE", `${store.name} holds no archive; tml archive makes one`);
  await makeFolder(dir);
  if ((await readdir(dir)).some((name) => name !== STAGE && name !== "lost+found")) {
    throw new InputError("NOT_EMPTY", `${dir} is not empty; restore into a new folder`);
  }
  const stage = join(dir, STAGE);
  try {
    await rm(stage, { recursive: true, force: true });
    await makeFolder(join(stage, "log"));
    for (const [path, hash] of catalog.files) {
      await fetchFile(store, objectKey(path, hash), hash, join(stage, path));
      options.onFile?.(path);
    }
    // An empty segment keeps the archived ones closed, so that the same archive can be continued.
    await writeDurably(segmentPath(stage, segmentName(last.size, listSegments(stage).at(-1))), "");
    const result = {
      ...(await verify(store, stage, catalog)),
      warnings: await findGaps(store, catalog, last),
    };
    await moveIntoPlace(stage, dir);
    return result;
  } finally {
    await rm(stage, { recursive: true, force: true });
  }
}

async function fetchFile(store: ArchiveStore, key: string, hash: string, path: string): Promise<void> {
  const bytes = await store.get(key);
  if (!bytes) throw damagedArchive(store, key, "this object is missing");
  if (toHex(sha256(bytes)) !== hash)
    throw damagedArchive(store, key, "this object was changed after it was archived");
  await makeFolder(dirname(path));
  await writeDurably(path, bytes);
}

async function verify(
  store: ArchiveStore,
  stage: string,
  { manifests }: Catalog,
): Promise<Omit<RestoreResult, "warnings">> {
  const ledger = await Ledger.open(stage, { holder: "tml restore" });
  try {
    const { reader } = ledger;
    for (const [place, { size, root }] of manifests.entries()) {
      const fits = place === manifests.length - 1 ? size === reader.size : size <= reader.size;
      if (fits && reader.root(size) === root) continue;
      throw damagedArchive(
        store,
        manifestKey(place + 1),
        "the archived log does not have this manifest's root",
      );
    }
    return { size: reader.size, root: reader.root(), records: reader.records, pauses: reader.pauses };
  } finally {
    await ledger.close();
  }
}

async function findGaps(store: ArchiveStore, { files }: Catalog, last: Manifest): Promise<string[]> {
  const strays = (await store.list("log")).filter(
    (name) => name.endsWith(".jsonl") && !files.has(`log/${name}`),
  );
  const warnings = strays.map(
    (name) =>
      `log/${name} is in no manifest and was left out: a run was interrupted, or its manifest is gone`,
  );
  if (last.ledgerSize > last.size) {
    warnings.push(
      `the ledger held ${last.ledgerSize - last.size} more entries that were never archived. If they were anchored, appending here would fork the log`,
    );
  }
  return warnings;
}

/** The log and the settings make a folder a ledger, so they go last. */
async function moveIntoPlace(stage: string, dir: string): Promise<void> {
  const rank = (name: string): number => ["log", SETTINGS_FILE].indexOf(name);
  for (const name of (await readdir(stage)).sort((a, b) => rank(a) - rank(b))) {
    await rename(join(stage, name), join(dir, name));
  }
  await syncFolder(dir);
}
