import { toHex } from "../core/bytes";
import { InputError } from "../core/errors";
import { sha256 } from "../core/sha256";

export type BitcoinNetwork = "mainnet" | "testnet" | "regtest";

export const HEADER_HEX = /^[0-9a-f]{160}$/i;

/** Hashes are in the order that they are hashed in, the reverse of what explorers show. */
export interface BlockHeader {
  hash: Uint8Array;
  previous: Uint8Array;
  merkleRoot: Uint8Array;
  /** In seconds, as the miner stated it. */
  time: number;
  /** The highest hash that counts as work; 0 if the header's `bits` are malformed. */
  target: bigint;
}

/** Where block headers come from. Failing to answer throws `UnavailableError`. */
export interface HeaderSource {
  /** For messages. It holds no secret. */
  name: string;
  /** Absent if each header's own work is to tell Bitcoin from a test chain. */
  network?: BitcoinNetwork;
  /** Whether the user vouches that these headers are final. */
  trusted: boolean;
  /** The header at `height` of the best chain, or nothing if the source has none. */
  header(height: number): Promise<BlockHeader | undefined>;
}

const MAINNET_LIMIT = targetOf(0x1d00ffff);
const LIMITS = { mainnet: MAINNET_LIMIT, testnet: MAINNET_LIMIT, regtest: targetOf(0x207fffff) };
const RETARGET_INTERVAL = 2016;

function targetOf(bits: number): bigint {
  const negative = (bits & 0x00800000) !== 0;
  return negative ? 0n : BigInt(bits & 0x007fffff) << BigInt(8 * ((bits >>> 24) - 3));
}

export function parseHeader(bytes: Uint8Array): BlockHeader {
  if (bytes.length !== 80) throw new InputError("BAD_HEADER", `a header has 80 bytes, not ${bytes.length}`);
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  return {
    hash: sha256(sha256(bytes)),
    previous: bytes.subarray(4, 36),
    merkleRoot: bytes.subarray(36, 68),
    time: view.getUint32(68, true),
    target: targetOf(view.getUint32(72, true)),
  };
}

/** A block's hash as nodes and explorers show it. */
export function blockId({ hash }: BlockHeader): string {
  return toHex(hash.toReversed());
}

/** The network that a header's work alone suggests. */
export function networkByWork({ target }: BlockHeader): BitcoinNetwork {
  return target <= MAINNET_LIMIT ? "mainnet" : "regtest";
}

/** Why a header's proof of work is not good on `network`; or nothing if it is. */
export function workFault(header: BlockHeader, network: BitcoinNetwork): string | undefined {
  if (BigInt(`0x${blockId(header)}`) > header.target) return "lacks the proof of work that it claims";
  return header.target > LIMITS[network] ? `has too little proof of work for ${network}` : undefined;
}

/** Why `header`, at `height`, cannot follow `parent`; or nothing if it can. */
export function linkFault(
  parent: BlockHeader,
  header: BlockHeader,
  height: number,
  network: BitcoinNetwork,
): string | undefined {
  if (toHex(header.previous) !== toHex(parent.hash)) return "does not follow the block before it";
  // Without Bitcoin's retargeting bound, cheap headers could confirm a real block that lost a race.
  const easiest = parent.target * (height % RETARGET_INTERVAL === 0 ? 4n : 1n);
  return network === "mainnet" && header.target > easiest
    ? "is easier than mainnet's rules allow"
    : undefined;
}
