import { isHash, toHex } from "../../core/bytes";
import { RejectedError } from "../../core/errors";
import { isCount } from "../../core/field";
import { parseJson } from "../../core/json";
import { isObject } from "../../core/json-value";
import { sha256 } from "../../core/sha256";
import { parseTimestamp } from "../../core/timestamp";
import { checkVersion } from "../../core/version";
import { isSegmentName, SETTINGS_FILE } from "../folder";
import type { ArchiveStore } from "./store";

/** A ledger's file by its path in the folder. A `null` hash says that the file has since been removed. */
export interface ArchivedFile {
  path: string;
  sha256: string | null;
}

/** What one run added. It is written last, so an interrupted run leaves the archive as it was. */
export interface Manifest {
  format: "tml-archive";
  version: 1;
  /** The SHA-256 of the manifest before. */
  previous: string | null;
  archivedAt: string;
  /** For this run's objects, and those of the earlier runs listed, from 1, in `extended`. */
  retainUntil: string;
  extended: number[];
  modelRetires: string | null;
  /** The tree over all segments archived so far. */
  size: number;
  root: string;
  /** The entries that the ledger held then, archived or not. */
  ledgerSize: number;
  files: ArchivedFile[];
}

/** An archive as its manifests describe it. */
export interface Catalog {
  manifests: Manifest[];
  lastHash: string | null;
  /** The latest hash of each file. */
  files: Map<string, string>;
}

export function manifestKey(number: number): string {
  return `manifests/${String(number).padStart(8, "0")}.json`;
}

/** Segments keep their names, so that an archive can be read with no tool. Files that change go by hash. */
export function objectKey(path: string, hash: string): string {
  return path.startsWith("log/") ? path : `files/${hash}`;
}

/** The public keys that PQAI's entries are checked with. The files beside it name people and private URLs. */
const PQAI_TRUST_FILE = "pqai/trust.json";

/** An archive holds the settings, the log, the anchors and PQAI's public keys, and never a secret. */
export function isArchivable(path: string): boolean {
  const [folder, ...rest] = path.split("/");
  // oxlint-disable-next-line no-control-regex -- no file of ours has one in its name
  if (rest.some((part) => /^\.{0,2}$|[\\:\u0000-\u001f]/.test(part))) return false;
  if (folder === "log") return rest.length === 1 && isSegmentName(rest.join());
  return folder === "anchors"
    ? rest.length > 0 && !/\.(?:lock|tmp)$/.test(path)
    : [SETTINGS_FILE, PQAI_TRUST_FILE].includes(path);
}

export function damagedArchive(store: ArchiveStore, key: string, cause: string): RejectedError {
  return new RejectedError("ARCHIVE_DAMAGED", `${store.name}/${key}: ${cause}`);
}

export async function readCatalog(store: ArchiveStore): Promise<Catalog> {
  const catalog: Catalog = { manifests: [], lastHash: null, files: new Map() };
  const count = (await store.list("manifests")).filter((name) => /^\d{8}\.json$/.test(name)).length;
  for (let number = 1; number <= count; number++) {
    const key = manifestKey(number);
    const bytes = await store.get(key);
    if (!bytes) throw damagedArchive(store, key, "this manifest is missing");
    const manifest = parseManifest(store, key, bytes);
    if (manifest.previous !== catalog.lastHash)
      throw damagedArchive(store, key, "it does not follow from the manifest before");
    for (const { path, sha256: hash } of manifest.files) {
      if (hash === null) catalog.files.delete(path);
      else catalog.files.set(path, hash);
    }
    catalog.manifests.push(manifest);
    catalog.lastHash = toHex(sha256(bytes));
  }
  return catalog;
}

function parseManifest(store: ArchiveStore, key: string, bytes: Uint8Array): Manifest {
  let value: unknown;
  try {
    value = parseJson(new TextDecoder().decode(bytes));
  } catch {
    value = undefined;
  }
  if (!isObject(value) || value.format !== "tml-archive")
    throw damagedArchive(store, key, "this is not a manifest");
  checkVersion(`${store.name}/${key}`, value.version);
  const { size, ledgerSize, root, retainUntil, modelRetires, extended, files } = value;
  const valid =
    [size, ledgerSize].every(isCount) &&
    isHash(root) &&
    [retainUntil, modelRetires ?? retainUntil].every((time) => parseTimestamp(time) !== undefined) &&
    Array.isArray(extended) &&
    Array.isArray(files) &&
    files.every(isArchivedFile);
  if (!valid) throw damagedArchive(store, key, "a field is malformed, or names a file that no archive holds");
  return value as unknown as Manifest;
}

function isArchivedFile(file: unknown): boolean {
  if (!isObject(file) || typeof file.path !== "string") return false;
  return isArchivable(file.path) && (file.sha256 === null || isHash(file.sha256));
}
