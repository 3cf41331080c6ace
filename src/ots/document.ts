import { ripemd160, sha1 } from "@noble/hashes/legacy.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { keccak_256 } from "@noble/hashes/sha3.js";
import { equalBytes, toHex } from "../core/bytes";
import { overallStatus, type Check, type CheckStatus } from "../core/check";
import type { HeaderSource } from "./header";
import type { OtsFile } from "./timestamp";
import { verifyTimestamp, type AttestedBlock } from "./verify";

const HASHES = { sha1, ripemd160, sha256, keccak256: keccak_256 };

/** A document's bytes, whole or as a stream. */
export type DocumentBytes = Uint8Array | AsyncIterable<Uint8Array>;

export interface OtsVerdict {
  status: CheckStatus;
  checks: Check[];
  /** The block that dates the document. Absent unless the document matches. */
  block?: AttestedBlock;
}

/**
 * Verifies a `.ots` file against its document. Without the document or a source, that check is `unchecked`.
 *
 * @example
 * const { status, block } = await verifyOts(decodeOts(ots), { document, source });
 */
export async function verifyOts(
  file: OtsFile,
  { document, source }: { document?: DocumentBytes; source?: HeaderSource } = {},
): Promise<OtsVerdict> {
  const match = await checkDocument(file, document);
  if (match.status === "invalid") return { status: "invalid", checks: [match] };
  const { block, ...bitcoin } = await verifyTimestamp(file.timestamp, source);
  const checks = [match, bitcoin];
  return { status: overallStatus(checks), checks, ...(match.status === "verified" && block && { block }) };
}

async function checkDocument({ hash, timestamp }: OtsFile, document?: DocumentBytes): Promise<Check> {
  const name = "document";
  const expected = toHex(timestamp.message);
  if (!document) return { name, status: "unchecked", reason: `none given; its ${hash} must be ${expected}` };
  const hasher = HASHES[hash].create();
  for await (const chunk of document instanceof Uint8Array ? [document] : document) hasher.update(chunk);
  const digest = hasher.digest();
  if (!equalBytes(digest, timestamp.message)) {
    return {
      name,
      status: "invalid",
      reason: `its ${hash} is ${toHex(digest)}, but the proof is for ${expected}`,
    };
  }
  const caveat = hash === "sha1" ? " (SHA-1 collisions can be made: its author may hold a twin)" : "";
  return { name, status: "verified", reason: `its ${hash} is ${expected}${caveat}` };
}
