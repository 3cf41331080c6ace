import { dirname, join } from "node:path";
import type { Network } from "../../chain/network";
import { openConnection } from "../../chain/network-file";
import { toHex } from "../../core/bytes";
import { overallStatus, type Check, type CheckStatus } from "../../core/check";
import type { Hex } from "../../core/checkpoint";
import { InputError } from "../../core/errors";
import { quote } from "../../core/json-value";
import { sha256 } from "../../core/sha256";
import { readBytes } from "../../io/read-file";
import type { AttestedBlock, BitcoinCheck } from "../../ots/verify";
import { checkAgainst, checkInRegistry, type Currency } from "./currency";
import { readManifest, type Manifest } from "./manifest";
import { describeMismatch } from "./mismatch";
import { MAX_SCHEMA_BYTES, parseSchema, readSchema, type SchemaFile } from "./schema";
import { checkOnBitcoin, readOts } from "./stamp";

export interface ManifestCheckOptions {
  /** Gives the Bitcoin headers, and the registry for `modelId`. */
  network?: Network;
  /** The schema's path, if it is not beside the manifest. */
  schema?: string;
  /** Also require that this model's latest profile names the schema. */
  modelId?: Hex;
  /** Also require that the schema at this path, the one in use, is the same. */
  current?: string;
}

export interface ManifestVerdict {
  status: CheckStatus;
  checks: Check[];
  warnings: string[];
  hash: string;
  /** Whether `modelId` or `current` showed a later schema. */
  superseded: boolean;
  testChain: boolean;
  block?: AttestedBlock;
}

/**
 * Runs the three checks of CTS §3.5 on a manifest and the files beside it: the schema's hash, its
 * timestamp, and the block's date against the deployment's. It never contacts the DOI's archive.
 *
 * @example
 * const { status, superseded } = await verifyManifest("rules.json.manifest.json", { network, modelId });
 */
export async function verifyManifest(
  path: string,
  options: ManifestCheckOptions = {},
): Promise<ManifestVerdict> {
  const manifest = await readManifest(path);
  const schemaPath = options.schema ?? join(dirname(path), manifest.schema.file);
  const bytes = await readBytes(schemaPath, { maxBytes: MAX_SCHEMA_BYTES });
  const hash = toHex(sha256(bytes));
  const about = { hash, superseded: false, testChain: false, warnings: [] };
  if (hash !== manifest.schema.sha256) {
    const checks: Check[] = [
      { name: "integrity", status: "invalid", reason: describeMismatch(bytes, manifest.schema.sha256) },
    ];
    return { status: "invalid", checks, ...about };
  }
  const file = parseSchema(bytes, schemaPath);
  const { block, ...bitcoin } = await checkProof(
    join(dirname(path), manifest.blockchain.ots_proof_file),
    hash,
    options,
  );
  const currency = await checkCurrency(file, options);
  const checks = [
    checkIntegrity(manifest, file),
    bitcoin,
    ...(bitcoin.status === "invalid" ? [] : [checkDates(manifest, block, bitcoin.status)]),
    ...currency.map(({ name, status, reason }) => ({ name, status, reason })),
  ];
  const warnings = [
    ...(manifest.doi.status === "published"
      ? []
      : [`the DOI is ${quote(manifest.doi.status)}, not published`]),
    ...(currency.length > 0 ? [] : ["nothing was given to tell whether a later schema supersedes this one"]),
  ];
  const superseded = currency.some((check) => check.superseded);
  return {
    status: overallStatus(checks),
    checks,
    warnings,
    hash,
    superseded,
    testChain: block?.testChain ?? false,
    block,
  };
}

function checkIntegrity({ version }: Manifest, { schema, hash }: SchemaFile): Check {
  const name = "integrity";
  if (version === schema.cts_version)
    return { name, status: "verified", reason: `the schema's SHA-256 is ${hash}` };
  return {
    name,
    status: "invalid",
    reason: `the manifest is for version ${quote(version)}, and the schema is ${schema.cts_version}`,
  };
}

async function checkProof(
  path: string,
  hash: string,
  { network }: ManifestCheckOptions,
): Promise<BitcoinCheck> {
  const ots = await readOts(path);
  if (ots.hash === "sha256" && toHex(ots.timestamp.message) === hash)
    return checkOnBitcoin(ots.timestamp, network ?? {});
  return { name: "bitcoin", status: "invalid", reason: `${path} is the timestamp of another file` };
}

function checkDates(manifest: Manifest, block: AttestedBlock | undefined, bitcoin: CheckStatus): Check {
  const name = "block date";
  if (!block) return { name, status: bitcoin, reason: "there is no block to compare with" };
  const { blockchain, verification, deployment_date: deployed } = manifest;
  const date = block.time.slice(0, 10);
  // An upgrade can reveal an earlier block than the manifest knew, which only strengthens its claim.
  const overclaims =
    [blockchain.block, verification.expected_block].some((height) => Number(height) < block.height) ||
    [blockchain.block_date, verification.expected_block_date].some((claimed) => claimed < date);
  if (overclaims)
    return {
      name,
      status: "invalid",
      reason: `the manifest claims an earlier block than ${block.height} of ${date}`,
    };
  if (date > deployed)
    return {
      name,
      status: "invalid",
      reason: `the block of ${date} came after the deployment on ${deployed}`,
    };
  return {
    name,
    status: "verified",
    reason: `the block of ${date} is no later than the deployment on ${deployed}`,
  };
}

async function checkCurrency(
  file: SchemaFile,
  { network, modelId, current }: ManifestCheckOptions,
): Promise<Currency[]> {
  const checks = current === undefined ? [] : [checkAgainst(file, await readSchema(current))];
  if (modelId === undefined) return checks;
  if (!network) throw new InputError("NO_NETWORK", "looking up a model needs a network file");
  return [...checks, await checkInRegistry(file, await openConnection(network), modelId)];
}
