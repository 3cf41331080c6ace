import { equalBytes, toHex } from "../core/bytes";
import { InputError } from "../core/errors";
import { applyOperation, operationText, type HashName, type Operation } from "./operation";

/** A claim that a message existed: a calendar's promise, a block's Merkle root, or a kind that is only kept. */
export type Attestation =
  | { kind: "pending"; uri: string }
  | { kind: "bitcoin"; height: number }
  | { kind: "unknown"; tag: Uint8Array; payload: Uint8Array };

/** A message, what attests it, and the later messages that it leads to. Never changed once made. */
export interface Timestamp {
  readonly message: Uint8Array;
  readonly attestations: readonly Attestation[];
  readonly branches: readonly Branch[];
}

export interface Branch {
  readonly operation: Operation;
  readonly timestamp: Timestamp;
}

/** A `.ots` file. The timestamp's message is the document's digest under `hash`. */
export interface OtsFile {
  hash: HashName;
  timestamp: Timestamp;
}

export function attest(message: Uint8Array, attestation: Attestation): Timestamp {
  return { message, attestations: [attestation], branches: [] };
}

/** Two attestations are the same if their texts are. */
export function attestationText(attestation: Attestation): string {
  if (attestation.kind === "pending") return `pending at ${attestation.uri}`;
  if (attestation.kind === "bitcoin") return `bitcoin block ${attestation.height}`;
  return `unknown attestation ${toHex(attestation.tag)} ${toHex(attestation.payload)}`;
}

/** Every attestation of a timestamp, each with the message that it attests. */
export function attestationsOf(timestamp: Timestamp): (Attestation & { message: Uint8Array })[] {
  return [
    ...timestamp.attestations.map((attestation) => ({ ...attestation, message: timestamp.message })),
    ...timestamp.branches.flatMap((branch) => attestationsOf(branch.timestamp)),
  ];
}

/** Whether some branch claims to end in a Bitcoin block. Only `verifyTimestamp` tells whether it does. */
export function namesBlock(timestamp: Timestamp): boolean {
  return attestationsOf(timestamp).some(({ kind }) => kind === "bitcoin");
}

/**
 * The timestamp of `message` that follows `path` and goes on as `rest`.
 *
 * @example
 * const own = joinPath(digests[0], paths[0], roundTimestamp);
 */
export function joinPath(message: Uint8Array, path: readonly Operation[], rest: Timestamp): Timestamp {
  const [operation, ...later] = path;
  if (operation) {
    const timestamp = joinPath(applyOperation(message, operation), later, rest);
    return { message, attestations: [], branches: [{ operation, timestamp }] };
  }
  if (equalBytes(message, rest.message)) return rest;
  throw new InputError("OTS_MISMATCH", "the path does not lead to the message that the timestamp is for");
}

/** All that is known in any of several timestamps of one message, each fact once. */
export function mergeTimestamps(first: Timestamp, ...others: Timestamp[]): Timestamp {
  if (others.length === 0) return first;
  const attestations = new Map<string, Attestation>();
  const branches = new Map<string, Branch>();
  for (const part of [first, ...others]) {
    if (!equalBytes(part.message, first.message)) {
      throw new InputError("OTS_MISMATCH", "cannot merge timestamps of different messages");
    }
    for (const attestation of part.attestations) attestations.set(attestationText(attestation), attestation);
    for (const { operation, timestamp } of part.branches) {
      const key = operationText(operation);
      const known = branches.get(key)?.timestamp;
      branches.set(key, { operation, timestamp: known ? mergeTimestamps(known, timestamp) : timestamp });
    }
  }
  return {
    message: first.message,
    attestations: [...attestations.values()],
    branches: [...branches.values()],
  };
}

/** Merges `addition` in wherever `timestamp` reaches its message. */
export function graft(timestamp: Timestamp, addition: Timestamp): Timestamp {
  if (equalBytes(timestamp.message, addition.message)) return mergeTimestamps(timestamp, addition);
  const branches = timestamp.branches.map((branch) => ({
    operation: branch.operation,
    timestamp: graft(branch.timestamp, addition),
  }));
  return { ...timestamp, branches };
}
