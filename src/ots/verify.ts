import { equalBytes } from "../core/bytes";
import type { Check, CheckStatus } from "../core/check";
import { UnavailableError } from "../core/errors";
import { formatTimestamp } from "../core/timestamp";
import { blockId, linkFault, networkByWork, workFault } from "./header";
import type { BitcoinNetwork, BlockHeader, HeaderSource } from "./header";
import { attestationsOf, type Timestamp } from "./timestamp";

export const FINAL_CONFIRMATIONS = 6;
/** The most blocks that one proof can have a source asked about. */
const MAX_BLOCKS = 16;

/** The block whose Merkle root a timestamp leads to. */
export interface AttestedBlock {
  height: number;
  hash: string;
  /** As the miner stated it, which can be off by about two hours. */
  time: string;
  network: BitcoinNetwork;
  /** True unless the block is on Bitcoin mainnet. A test chain proves nothing about time. */
  testChain: boolean;
  /** Counted up to 6. Absent for a trusted header. */
  confirmations?: number;
}

/** `block` is there when the check is verified, or waits only for confirmations. */
export interface BitcoinCheck extends Check {
  block?: AttestedBlock;
}

function result(status: CheckStatus, reason: string, block?: AttestedBlock): BitcoinCheck {
  return { name: "bitcoin", status, reason, ...(block && { block }) };
}

/**
 * Checks that a timestamp leads to a final block, and gives the earliest such. One good branch is enough.
 * The caller must still compare `timestamp.message` with the digest that it cares about.
 *
 * @example
 * const { status, block } = await verifyTimestamp(timestamp, esploraSource(url, "mainnet"));
 */
export async function verifyTimestamp(timestamp: Timestamp, source?: HeaderSource): Promise<BitcoinCheck> {
  const attestations = attestationsOf(timestamp);
  const claims = attestations.filter((attestation) => attestation.kind === "bitcoin");
  const heights = [...new Set(claims.map(({ height }) => height))].sort((a, b) => a - b);
  if (heights.length === 0) {
    const uris = new Set(attestations.flatMap((found) => (found.kind === "pending" ? [found.uri] : [])));
    if (uris.size === 0) return result("unchecked", "the proof has no attestation of a known kind");
    return result("pending", `waiting for a block from ${[...uris].slice(0, 4).join(", ")}`);
  }
  if (!source) {
    return result("unchecked", `the proof names block ${heights[0]}, but no header source is configured`);
  }
  const checks: BitcoinCheck[] = [];
  for (const height of heights.slice(0, MAX_BLOCKS)) {
    const roots = claims.filter((claim) => claim.height === height).map(({ message }) => message);
    const check = await checkBlock(height, roots, source).catch((error: unknown) => {
      if (error instanceof UnavailableError) return result("unchecked", error.message);
      throw error;
    });
    if (check.status === "verified") return check;
    checks.push(check);
  }
  if (heights.length > MAX_BLOCKS) {
    checks.push(result("unchecked", `only the first ${MAX_BLOCKS} of ${heights.length} blocks were checked`));
  }
  // A proof is invalid only when none of its blocks could still turn out good.
  const rank = ({ status }: Check): number => ["pending", "unchecked", "invalid"].indexOf(status);
  return checks.reduce((best, check) => (rank(check) < rank(best) ? check : best));
}

async function checkBlock(height: number, roots: Uint8Array[], source: HeaderSource): Promise<BitcoinCheck> {
  const header = await source.header(height);
  if (!header) return result("unchecked", `block ${height} is not in ${source.name}`);
  const network = source.network ?? networkByWork(header);
  const fault = workFault(header, network);
  // A server's bad header says nothing of the proof. One that the user supplied is part of the evidence.
  if (fault)
    return result(source.trusted ? "invalid" : "unchecked", `${source.name}: block ${height} ${fault}`);

  const confirmations = source.trusted
    ? undefined
    : await countConfirmations(header, height, network, source);
  const final = confirmations === undefined || confirmations === FINAL_CONFIRMATIONS;
  const testChain = network !== "mainnet";
  const name = testChain
    ? `block ${height} of a test chain (${network}, not Bitcoin)`
    : `Bitcoin block ${height}`;
  if (!roots.some((root) => equalBytes(root, header.merkleRoot))) {
    const mismatch = `the proof does not lead to the Merkle root of ${name}`;
    return final ? result("invalid", mismatch) : result("pending", `${mismatch}, which may yet be replaced`);
  }
  const time = formatTimestamp(header.time * 1000);
  const block = { height, hash: blockId(header), time, network, testChain, confirmations };
  if (final) return result("verified", `existed by ${time}, in ${name}`, block);
  return result("pending", `${name} has ${confirmations} of ${FINAL_CONFIRMATIONS} confirmations`, block);
}

/** Counts the headers that build on a block and carry work. A source's own count would cost it nothing. */
async function countConfirmations(
  block: BlockHeader,
  height: number,
  network: BitcoinNetwork,
  source: HeaderSource,
): Promise<number> {
  let count = 1;
  for (let parent = block; count < FINAL_CONFIRMATIONS; count++) {
    const next = height + count;
    const header = await source.header(next);
    if (!header) break;
    const fault = workFault(header, network) ?? linkFault(parent, header, next, network);
    if (fault) throw new UnavailableError("BAD_HEADER_SOURCE", `${source.name}: block ${next} ${fault}`);
    parent = header;
  }
  return count;
}
