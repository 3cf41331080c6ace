import { existsSync } from "node:fs";
import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { toHex } from "../../core/bytes";
import { RejectedError } from "../../core/errors";
import { sha256 } from "../../core/sha256";
import { formatTimestamp } from "../../core/timestamp";
import { fileError, readBytes, systemCode } from "../../io/read-file";
import type { LogIndex } from "../cache/log-index";
import { readSettings, SETTINGS_FILE } from "../folder";
import { Follower } from "../log/follower";
import { damage } from "../log/segment";
import { FileKeyStore } from "../privacy/file-key-store";
import { LedgerReader } from "../reader";
import {
  isArchivable,
  manifestKey,
  objectKey,
  readCatalog,
  type ArchivedFile,
  type Catalog,
  type Manifest,
} from "./manifest";
import { extendEarlierRuns, retention } from "./retention";
import { MAX_OBJECT_BYTES, type ArchiveStore } from "./store";

export interface ArchiveOptions {
  /** When the model leaves service, or left it. Later runs remember it. */
  modelRetires?: Date;
  now?: () => number;
  /** Called with each file's path once it is stored. */
  onFile?: (path: string) => void;
}

export interface ArchiveResult {
  /** The tree over all that the archive now holds. */
  size: number;
  root: string;
  /** Entries that wait in the open segment. */
  unarchived: number;
  /** What this run stored: segments, and settings and anchor files. */
  segments: number;
  files: number;
  /** Earlier runs whose retention was extended. */
  extendedRuns: number;
  retainUntil: string;
}

/**
 * Copies a ledger's closed segments, settings, anchors and PQAI's public keys to write-once storage, and never a
 * secret. It takes no lock, stores only what is new, and can be run again after any failure.
 *
 * @example
 * await ledger.closeSegment();
 * await archiveLedger(ledger.dir, folderStore("/mnt/worm/triage"));
 */
export async function archiveLedger(
  dir: string,
  store: ArchiveStore,
  options: ArchiveOptions = {},
): Promise<ArchiveResult> {
  const settings = await readSettings(dir);
  const follower = await Follower.open(dir);
  const reader = new LedgerReader(follower, settings, new FileKeyStore(dir));
  const catalog = await readCatalog(store);
  const last = catalog.manifests.at(-1);
  const size = reader.segments().at(-1)?.first ?? 0;
  if (last && (last.size > size || reader.root(last.size) !== last.root)) {
    throw new RejectedError(
      "ARCHIVE_CONFLICT",
      `${store.name} holds ${last.size} entries that are not the start of ${dir}. It is another ledger's archive, or this log was changed`,
    );
  }
  const now = (options.now ?? Date.now)();
  const modelRetires = options.modelRetires?.toISOString() ?? last?.modelRetires ?? null;
  const period = retention(now, modelRetires === null ? undefined : Date.parse(modelRetires));
  const files: ArchivedFile[] = [];
  for await (const { path, bytes } of changes(follower.index, catalog)) {
    const hash = bytes ? toHex(sha256(bytes)) : null;
    if (bytes && hash) await store.put(objectKey(path, hash), bytes, period.retainUntil);
    files.push({ path, sha256: hash });
    options.onFile?.(path);
  }
  const extended = await extendEarlierRuns(store, catalog.manifests, period);
  const head = { size, root: reader.root(size), retainUntil: period.retainUntil.toISOString() };
  const changed = files.length + extended.length > 0 || modelRetires !== last?.modelRetires;
  if (changed) {
    const manifest: Manifest = {
      format: "tml-archive",
      version: 1,
      previous: catalog.lastHash,
      archivedAt: formatTimestamp(now),
      ...head,
      ledgerSize: reader.size,
      modelRetires,
      extended,
      files,
    };
    const bytes = Buffer.from(`${JSON.stringify(manifest, null, 2)}\n`);
    await store.put(manifestKey(catalog.manifests.length + 1), bytes, period.retainUntil);
  }
  const segments = files.filter(({ path }) => path.startsWith("log/")).length;
  return {
    ...head,
    retainUntil: changed || !last ? head.retainUntil : last.retainUntil,
    unarchived: reader.size - size,
    segments,
    files: files.length - segments,
    extendedRuns: extended.length,
  };
}

/** The files that differ from the archive's. One without bytes has been removed. */
async function* changes(
  index: LogIndex,
  { files }: Catalog,
): AsyncGenerator<{ path: string; bytes?: Uint8Array }> {
  const { dir, segments } = index;
  for (const [place, segment] of segments.slice(0, -1).entries()) {
    const path = `log/${segment.name}`;
    if (files.has(path)) continue;
    const bytes = await readBytes(join(dir, path), { maxBytes: MAX_OBJECT_BYTES });
    // What goes in can never be taken out, so the very bytes to be sent are checked.
    if (crc32(bytes, segments[place - 1]?.crc ?? 0) !== segment.crc) {
      throw damage(dir, [segment], segment.first, "this file was changed, at this line or a later one");
    }
    yield { path, bytes };
  }
  const gone = new Set([...files.keys()].filter((path) => !path.startsWith("log/")));
  const found = [...(await filesUnder(dir, "anchors")), ...(await filesUnder(dir, "pqai"))];
  for (const path of [SETTINGS_FILE, ...found].filter(isArchivable)) {
    const bytes = await readIfPresent(join(dir, path));
    if (!bytes) continue;
    gone.delete(path);
    if (toHex(sha256(bytes)) !== files.get(path)) yield { path, bytes };
  }
  for (const path of gone) yield { path };
}

/** Regular files only: a link could lead to a key. */
async function filesUnder(dir: string, folder: string): Promise<string[]> {
  if (!existsSync(join(dir, folder))) return [];
  const paths: string[][] = [];
  for (const item of await readdir(join(dir, folder), { withFileTypes: true })) {
    const path = `${folder}/${item.name}`;
    paths.push(item.isDirectory() ? await filesUnder(dir, path) : item.isFile() ? [path] : []);
  }
  return paths.flat().sort();
}

/** The slow lane may remove a receipt at any moment, after a reorganisation. */
async function readIfPresent(path: string): Promise<Buffer | undefined> {
  try {
    return await readFile(path);
  } catch (cause) {
    if (systemCode(cause) === "ENOENT") return undefined;
    throw fileError(path, cause);
  }
}
