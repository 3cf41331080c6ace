import { basename } from "node:path";
import { z } from "zod";
import { InputError, RejectedError, UnavailableError } from "../../core/errors";
import { A_HASH } from "../../core/field";
import { quote } from "../../core/json-value";
import { conform } from "../../core/schema";
import { formatTimestamp } from "../../core/timestamp";
import { readJson, sourceName } from "../../io/read-file";
import { writeJson } from "../../io/write-file";
import { doiOf, readState, type DoiRecord } from "./deposit-state";
import { dateSchema, readSchema } from "./schema";
import { checkOnBitcoin, ownTimestamp, proofPath, type BitcoinOptions } from "./stamp";

/** A manifest comes from a stranger, so the files that it names must lie beside it. */
const fileName = z.string().regex(/^(?!\.\.?$|-$)[^/\\\0]+$/, "expected a file's name, with no folder");
const height = z.string().regex(/^\d{1,10}$/, "expected a block's height, as a string");

const manifestSchema = z.looseObject({
  name: z.string(),
  version: z.string(),
  author: z.string(),
  deployment_date: dateSchema,
  schema: z.object({
    file: fileName,
    sha256: z.string().regex(/^[0-9a-f]{64}$/, `expected ${A_HASH}`),
    ietf_draft: z.string(),
  }),
  doi: z.object({
    identifier: z.string(),
    url: z.string(),
    platform: z.string(),
    status: z.string(),
    files: z.array(z.string()),
  }),
  blockchain: z.object({
    chain: z.string(),
    block: height,
    block_date: dateSchema,
    ots_proof_file: fileName,
    explorer_url: z.string(),
    ots_service: z.string(),
  }),
  verification: z.object({
    schema_hash_command: z.string(),
    ots_verify_command: z.string(),
    expected_block: height,
    expected_block_date: dateSchema,
  }),
});

/** The provenance manifest of CTS §4. `schema.ietf_draft` is the version of its format. */
export type Manifest = z.infer<typeof manifestSchema>;

export interface ManifestOptions {
  /** YYYY-MM-DD in UTC. Default today. */
  deploymentDate?: string;
  /** A DOI that was obtained elsewhere. Default: the one from `depositSchema`. */
  doi?: string;
  /** Who issued that DOI. */
  platform?: string;
}

const DRAFT = "draft-reilly-cts-00";

export function manifestPath(schemaPath: string): string {
  return `${schemaPath}.manifest.json`;
}

export async function readManifest(path: string): Promise<Manifest> {
  return conform(
    manifestSchema,
    await readJson(path, { maxBytes: 65_536 }),
    sourceName(path),
    "BAD_MANIFEST",
  );
}

/**
 * Writes `<path>.manifest.json` for a schema that has a DOI and a final Bitcoin block.
 *
 * @example
 * const { manifest } = await writeManifest("rules.json", network, { doi: "10.1234/rules.1" });
 */
export async function writeManifest(
  path: string,
  network: BitcoinOptions,
  options: ManifestOptions = {},
): Promise<{ path: string; manifest: Manifest }> {
  const file = await readSchema(path);
  const [name, proof] = [basename(path), basename(proofPath(path))];
  const deployed = conform(
    dateSchema,
    options.deploymentDate ?? formatTimestamp(Date.now()).slice(0, 10),
    "the deployment date",
  );
  const timestamp = await ownTimestamp(path, file);
  const doi = await findDoi(path, file.hash, options, [name, proof]);
  const { status, reason, block } = await checkOnBitcoin(timestamp, network);
  if (status === "invalid") throw new RejectedError("BAD_TIMESTAMP", `${proofPath(path)}: ${reason}`);
  if (status !== "verified" || !block)
    throw new UnavailableError("PROOF_PENDING", `${reason}; run tml cts stamp until it is verified`);
  const date = block.time.slice(0, 10);
  if (date > deployed) {
    throw new RejectedError(
      "DEPLOYED_TOO_EARLY",
      `the block is of ${date}, so it proves nothing of a deployment on ${deployed}`,
    );
  }
  const manifest: Manifest = {
    name: "Cognitive Trust Stack",
    version: file.schema.cts_version,
    author: file.schema.author,
    deployment_date: deployed,
    schema: { file: name, sha256: file.hash, ietf_draft: DRAFT },
    doi,
    blockchain: {
      chain: block.testChain ? `${block.network} (a test chain, not Bitcoin)` : "Bitcoin",
      block: String(block.height),
      block_date: date,
      ots_proof_file: proof,
      explorer_url: block.testChain ? "" : `https://blockstream.info/block/${block.hash}`,
      ots_service: "https://opentimestamps.org",
    },
    verification: {
      schema_hash_command: `sha256sum ${shellWord(name)}`,
      ots_verify_command: `ots verify ${shellWord(proof)}`,
      expected_block: String(block.height),
      expected_block_date: date,
    },
  };
  await writeJson(manifestPath(path), manifest);
  return { path: manifestPath(path), manifest };
}

async function findDoi(
  path: string,
  hash: string,
  { doi, platform = "unknown" }: ManifestOptions,
  files: string[],
): Promise<DoiRecord> {
  if (doi === undefined) {
    const state = await readState(path);
    if (state?.schemaHash === hash) return doiOf(state);
    throw new InputError(
      "NO_DOI",
      `${path} has no DOI: run tml cts deposit, or give one that you obtained elsewhere`,
    );
  }
  const identifier = /^(?:doi:|https?:\/\/(?:dx\.)?doi\.org\/)?(10\.\d{4,9}(?:\.\d+)*\/\S+)$/i.exec(
    doi.trim(),
  )?.[1];
  if (!identifier) throw new InputError("BAD_DOI", `expected a DOI such as 10.1234/abc, found ${quote(doi)}`);
  const url = `https://doi.org/${identifier.split("/").map(encodeURIComponent).join("/")}`;
  return { identifier, url, platform, status: "published", files };
}

/** People paste the manifest's commands into a shell. */
function shellWord(name: string): string {
  return /^\w[\w.-]*$/.test(name) ? name : `'./${name.replaceAll("'", `'\\''`)}'`;
}
