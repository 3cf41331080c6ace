/** The relayer's wire protocol, version 1. The server, the client and the OpenAPI document all use it. */
import { z } from "zod";
import type { Hex } from "../../core/checkpoint";

export const LIMITS = {
  /** Roots in one request. */
  roots: 1_000,
  /** Bytes of calldata in a signed call. */
  callBytes: 16_384,
  /** Bytes in a signature, which a contract wallet may make long. */
  signatureBytes: 2_048,
  /** Items in one page of a list. */
  page: 100,
} as const;

function hex(pattern: string, expected: string): z.ZodType<Hex, string> {
  const text = z.string().regex(new RegExp(`^0x${pattern}$`), `expected 0x and ${expected}`);
  return text.toLowerCase() as z.ZodType<Hex, string>;
}

function bytes(least: number, most: number): z.ZodType<Hex, string> {
  return hex(`(?:[0-9a-fA-F]{2}){${least},${most}}`, `${least} to ${most} bytes in hex`);
}

const count = z.int().min(0);
const address = hex("[0-9a-fA-F]{40}", "40 hex digits");
export const word = hex("[0-9a-fA-F]{64}", "64 hex digits");
export const hash = z.string().regex(/^[0-9a-f]{64}$/, "expected 64 lower-case hex digits");
const path = z.array(hash).max(64);
const place = { chainId: count, blockNumber: count, transaction: word };

const signedCheckpoint = z.object({
  logId: word,
  size: z.int().min(1),
  root: hash,
  batch: z.int().min(1),
  records: count,
  pauses: count,
  sealedAt: count,
  signature: bytes(1, LIMITS.signatureBytes),
});

export const relayerInfo = z.object({
  protocol: z.literal(1),
  chainId: count,
  contracts: z.object({ anchor: address, keys: address, delegations: address, profiles: address }),
  account: address.describe("The account that pays for gas."),
  roundMs: count,
  stampRoundMs: count,
  calendars: count.describe("How many OpenTimestamps calendars it uses. With none, it stamps nothing."),
  keyRequired: z.boolean(),
});
export type RelayerInfo = z.output<typeof relayerInfo>;

/** Strict, so that nothing but roots and counts can be sent. */
export const checkpointRequest = z.strictObject({
  checkpoint: z.strictObject(signedCheckpoint.shape),
  from: count.describe("The size that the proof starts from; 0, with no proof, for a log's first."),
  proof: path.describe("The RFC 6962 consistency proof from that size."),
  urgent: z.boolean().default(false),
});
export type CheckpointRequest = z.output<typeof checkpointRequest>;

const needsProofFrom = count
  .nullable()
  .describe("Set when another sender moved the log's head: send the latest checkpoint, proved from here.");

export const checkpointReceipt = z.object({
  state: z.enum(["queued", "anchored"]),
  urgent: z.boolean().describe("Whether it goes at once. False past the client's limit on urgent anchors."),
  needsProofFrom,
});
export type CheckpointReceipt = z.output<typeof checkpointReceipt>;

export const logStatus = z.object({
  logId: word,
  signer: address,
  standing: z.enum(["open", "revoked", "closed"]),
  head: z.object({ size: count, root: hash }).nullable().describe("The latest anchor, final or not."),
  latest: signedCheckpoint.nullable().describe("The largest checkpoint accepted here that still stands."),
  needsProofFrom,
});
export type LogStatus = z.output<typeof logStatus>;

const logAnchor = z.object({
  ...place,
  blockHash: word,
  previousSize: count.describe("The anchor covers the entries from this index up to `size`."),
  size: count,
  root: hash,
  lit: z.boolean(),
  anchoredAt: count.describe("The block's time, in milliseconds."),
  final: z.boolean().describe("Until this is true, a reorganisation may move or remove the anchor."),
});
export type LogAnchor = z.output<typeof logAnchor>;
export const anchorPage = z.object({ items: z.array(logAnchor), more: z.boolean() });

const timestamp = {
  state: z.enum(["pending", "complete"]),
  ots: z.base64().describe("A .ots file whose digest is the root."),
};
const logTimestamp = z.object({ size: count, root: hash, ...timestamp });
export type LogTimestamp = z.output<typeof logTimestamp>;
export const timestampPage = z.object({ items: z.array(logTimestamp), more: z.boolean() });

export const callRequest = z.strictObject({ to: address, data: bytes(4, LIMITS.callBytes) });
export type CallRequest = z.output<typeof callRequest>;

export const callStatus = z.discriminatedUnion("state", [
  z.object({ id: word, state: z.literal("queued") }),
  z.object({ id: word, state: z.literal("mined"), ...place, gasUsed: count, final: z.boolean() }),
  z.object({ id: word, state: z.literal("failed"), reason: z.string() }),
]);
export type CallStatus = z.output<typeof callStatus>;

export const rootsRequest = z.strictObject({ roots: z.array(hash).min(1).max(LIMITS.roots) });
export const rootsReceipt = z.object({ added: count.describe("How many of the roots were new.") });

const versioned = { format: z.literal("tml-proof"), version: z.literal(1) };

export const rootStatus = z.object({
  anchor: z.enum(["queued", "mined", "final"]),
  timestamp: z.enum(["off", "queued", "pending", "complete"]),
  proof: z.object({
    ...versioned,
    kind: z.literal("pooled"),
    root: hash,
    anchors: z.array(z.object({ ...place, size: count, root: hash, path, index: count })),
    ots: timestamp.ots.optional(),
  }),
});
export type RootStatus = z.output<typeof rootStatus>;

const conflict = z.object({
  id: count,
  foundAt: count.describe("In milliseconds."),
  proof: z.object({
    ...versioned,
    kind: z.literal("conflict"),
    checkpoints: z.tuple([signedCheckpoint, signedCheckpoint]),
  }),
});
export type Conflict = z.output<typeof conflict>;
export const conflictPage = z.object({ items: z.array(conflict), more: z.boolean() });

export const failure = z.object({
  error: z.object({
    code: z.string().max(64),
    message: z.string(),
    size: count.optional().describe("With PROVE_FROM and STALE: the size that the relayer knows."),
  }),
});
