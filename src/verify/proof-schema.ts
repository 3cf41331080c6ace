import { z } from "zod";
import { bytes32Schema, bytesSchema } from "../chain/values";
import type { Entry } from "../core/entry";
import { InputError } from "../core/errors";
import { A_HASH } from "../core/field";
import { isObject, MAX_DEPTH } from "../core/json-value";
import type { Proof } from "../core/proof";
import { conform } from "../core/schema";
import { refuseNewer } from "../core/version";

/** How to read a proof file: room for the largest record when indented, one level down. */
export const PROOF_LIMITS = { maxBytes: 16 * 1024 * 1024, maxDepth: MAX_DEPTH + 1 };

const count = z.int().nonnegative();
const hash = z.string().regex(/^[0-9a-f]{64}$/, `expected ${A_HASH}`);
const path = z.array(hash).max(128);
const head = { size: count, root: hash };
const inclusion = { ...head, path };
const place = { chainId: count, blockNumber: count, transaction: bytes32Schema };
const ots = z.string().max(1024 * 1024);
const versioned = { format: z.literal("tml-proof"), version: z.literal(1) };
const MAX_CHAINS = 32;

const signedCheckpoint = z.object({
  ...head,
  logId: bytes32Schema,
  batch: count,
  records: count,
  pauses: count,
  sealedAt: count,
  signature: bytesSchema,
});

const proofSchema = z.discriminatedUnion("kind", [
  z.object({
    ...versioned,
    kind: z.literal("record"),
    // The record is kept as it came. A bad one makes the proof invalid, not unreadable.
    record: z.custom<Entry>(isObject, "expected an object"),
    index: count,
    logId: bytes32Schema.optional(),
    inclusion: z.object(inclusion),
    anchors: z.array(z.object({ ...place, ...inclusion })).max(MAX_CHAINS),
    timestamp: z.object({ ...inclusion, ots }).optional(),
  }),
  z.object({
    ...versioned,
    kind: z.literal("consistency"),
    logId: bytes32Schema.optional(),
    older: z.object(head),
    newer: z.object(head),
    path,
  }),
  z.object({
    ...versioned,
    kind: z.literal("pooled"),
    root: hash,
    anchors: z.array(z.object({ ...place, ...inclusion, index: count })).max(MAX_CHAINS),
    ots: ots.optional(),
  }),
  z.object({
    ...versioned,
    kind: z.literal("conflict"),
    checkpoints: z.tuple([signedCheckpoint, signedCheckpoint]),
  }),
]);

/** Checks the shape of a proof, and nothing of its truth. `source` names it in errors. */
export function parseProof(value: unknown, source = "the proof"): Proof {
  if (!isObject(value) || value.format !== "tml-proof") {
    throw new InputError("BAD_PROOF", `${source}: not a proof file; tml prove writes one`);
  }
  refuseNewer(value, 1, source);
  return conform(proofSchema, value, source, "BAD_PROOF");
}
