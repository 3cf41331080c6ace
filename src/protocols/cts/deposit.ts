import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { basename } from "node:path";
import { InputError, RejectedError, UnavailableError } from "../../core/errors";
import { readBytes } from "../../io/read-file";
import { readSecret } from "../../io/secret";
import { writeDurably } from "../../io/write-file";
import { namesBlock } from "../../ots/timestamp";
import { doiOf, readState, statePath, writeState, type DepositState, type DoiRecord } from "./deposit-state";
import { manifestPath, readManifest, type Manifest } from "./manifest";
import { readSchema, type AlignmentSchema } from "./schema";
import { ownTimestamp, proofPath } from "./stamp";
import { Zenodo, ZENODO, type Deposition } from "./zenodo";

export interface DepositOptions {
  /** Default: where the deposit was begun, or else Zenodo itself. `ZENODO_SANDBOX` is for trying it out. */
  url?: string;
  /** Default: `ZENODO_TOKEN`, or the file that `ZENODO_TOKEN_FILE` names. */
  token?: string;
  /** Makes the record public and permanent. Without it, the DOI is only reserved. */
  publish?: boolean;
  /** Further files, such as a whitepaper, of at most 100 MiB each. */
  attachments?: string[];
  title?: string;
  /** Default `cc-by-4.0`. */
  license?: string;
}

type Files = Map<string, Uint8Array>;

const MAX_FILE_BYTES = 100 * 1024 * 1024;

/**
 * Reserves a DOI for a stamped schema, and uploads it with its proof and any manifest (CTS §3.2). Call it again
 * after any failure, and last with `publish`: it sends only what is missing or has changed.
 *
 * @example
 * const { identifier } = await depositSchema("rules.json", { url: ZENODO_SANDBOX });
 */
export async function depositSchema(path: string, options: DepositOptions = {}): Promise<DoiRecord> {
  const file = await readSchema(path);
  const timestamp = await ownTimestamp(path, file);
  const known = await readState(path);
  const zenodo = new Zenodo(options.url ?? known?.origin ?? ZENODO, options.token ?? (await requireToken()));
  if (known && (known.origin !== zenodo.origin || known.schemaHash !== file.hash)) {
    throw new InputError(
      "OTHER_DEPOSIT",
      `${statePath(path)} is of a deposit of ${known.schemaHash} at ${known.origin}; move it away to begin another`,
    );
  }
  const manifest = existsSync(manifestPath(path)) ? await readManifest(manifestPath(path)) : undefined;
  if (options.publish) refuseUnfinished(namesBlock(timestamp), manifest, file.hash, zenodo);
  const files = await readFiles(
    [proofPath(path), ...(options.attachments ?? [])],
    [basename(path), file.bytes],
  );

  const metadata = metadataOf(file.schema, options);
  let draft = await (known ? zenodo.get(known.id) : zenodo.create(metadata));
  const save = async (): Promise<DepositState> => {
    const state = { origin: zenodo.origin, schemaHash: file.hash, ...summary(draft) };
    await writeState(path, state);
    return state;
  };
  const begun = await save();
  // The copy in a record must read as it will once the record is public.
  const finished = (state: DepositState, names: string[]): string =>
    `${JSON.stringify({ ...manifest, doi: doiOf({ ...state, published: true, files: names }) }, null, 2)}\n`;

  if (!draft.submitted) {
    if (manifest) {
      const name = basename(manifestPath(path));
      files.set(name, Buffer.from(finished(begun, [...files.keys(), name].sort())));
    }
    if (known && (options.title ?? options.license) !== undefined)
      draft = await zenodo.describe(draft.id, metadata);
    for (const [name, bytes] of outstanding(draft, files)) await zenodo.upload(draft, name, bytes);
    draft = await zenodo.get(draft.id);
    const [damaged] = outstanding(draft, files);
    if (damaged)
      throw new UnavailableError("UPLOAD_DAMAGED", `Zenodo has other bytes for ${damaged[0]}; try again`);
    if (options.publish) {
      const stray = draft.files.find(({ filename }) => !files.has(filename));
      if (stray)
        throw new InputError(
          "STRAY_FILE",
          `draft ${begun.doi} also holds ${stray.filename}: attach it again, or remove it there`,
        );
      draft = await zenodo.publish(draft.id);
    }
  }
  const state = await save();
  if (manifest && state.published) await writeDurably(manifestPath(path), finished(state, state.files));
  return doiOf(state);
}

async function requireToken(): Promise<string> {
  const token = await readSecret("ZENODO_TOKEN");
  if (token !== undefined) return token;
  throw new InputError(
    "NO_TOKEN",
    "put a Zenodo access token in ZENODO_TOKEN, or its path in ZENODO_TOKEN_FILE",
  );
}

/** A published record cannot be changed, so all must be right beforehand. */
function refuseUnfinished(
  inBlock: boolean,
  manifest: Manifest | undefined,
  hash: string,
  { origin }: Zenodo,
): void {
  if (!inBlock)
    throw new UnavailableError(
      "PROOF_PENDING",
      "the proof names no block yet; run tml cts stamp until it does",
    );
  if (manifest && manifest.schema.sha256 !== hash) {
    throw new RejectedError("CTS_SCHEMA_MISMATCH", "the manifest is of another schema; write it again");
  }
  if (manifest && manifest.blockchain.chain !== "Bitcoin" && origin === ZENODO) {
    throw new RejectedError(
      "TEST_CHAIN",
      "the proof is from a test chain; publish it only in Zenodo's sandbox",
    );
  }
}

async function readFiles(paths: string[], schema: [string, Uint8Array]): Promise<Files> {
  const files: Files = new Map([schema]);
  for (const path of paths) {
    if (files.has(basename(path)))
      throw new InputError("SAME_NAME", `${path}: the record has a file of that name already`);
    files.set(basename(path), await readBytes(path, { maxBytes: MAX_FILE_BYTES }));
  }
  return files;
}

function outstanding(draft: Deposition, files: Files): [string, Uint8Array][] {
  const held = new Map(
    draft.files.map(({ filename, checksum }) => [filename, checksum.replace(/^md5:/, "")]),
  );
  return [...files].filter(
    ([name, bytes]) => held.get(name) !== createHash("md5").update(bytes).digest("hex"),
  );
}

function summary({
  id,
  doi,
  metadata,
  submitted,
  files,
}: Deposition): Pick<DepositState, "id" | "doi" | "published" | "files"> {
  const identifier = doi || metadata.prereserve_doi?.doi;
  if (!identifier) throw new UnavailableError("BAD_REPLY", `Zenodo reserved no DOI for deposition ${id}`);
  return { id, doi: identifier, published: submitted, files: files.map(({ filename }) => filename).sort() };
}

function metadataOf({ author, cts_version, date, scope }: AlignmentSchema, options: DepositOptions): object {
  return {
    upload_type: "other",
    title: options.title ?? `CTS alignment schema ${cts_version}: ${scope}`,
    creators: [{ name: author }],
    // Zenodo reads this field as HTML.
    description: `The behavioural rules declared for: ${scope.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`)}`,
    publication_date: date,
    version: cts_version,
    access_right: "open",
    license: options.license ?? "cc-by-4.0",
    keywords: ["Cognitive Trust Stack", "AI alignment", "behavioural provenance"],
    prereserve_doi: true,
  };
}
