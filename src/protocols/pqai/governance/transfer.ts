import { z } from "zod";
import { canonicalJson } from "../../../core/canonical";
import { at } from "../../../core/errors";
import { refuseNewer } from "../../../core/version";
import { decode, hashOf, hashSchema, objectSchema, tickSchema } from "../artefacts/encoding";
import { isSignedBy, signatureSchema, signed, type SigningKey } from "../artefacts/key";
import type { ModelProfile } from "../artefacts/profile";
import type { Trust } from "../artefacts/trust";
import { PqaiError } from "../errors";
import { verifyRevision, type Revision } from "./revision";

const FORMAT = { format: "tml-pqai-provenance", version: 1 } as const;

const exportSchema = z.strictObject({
  format: z.literal(FORMAT.format),
  version: z.literal(FORMAT.version),
  revisions: z.array(objectSchema).min(1).max(10_000),
  metadata: z.strictObject({
    revisions_hash: hashSchema,
    tick: tickSchema,
    locked: z.boolean(),
    signature_pq: signatureSchema,
  }),
});

/** A whole provenance chain, root first. */
export interface Provenance {
  revisions: Revision[];
  /** The exporting ledger's latest tick. */
  tick: number;
  /** Whether the head was locked down there. */
  locked: boolean;
}

/** The canonical text of a chain, with metadata signed by the ledger key (PQAI Annex J.11). */
export function exportProvenance({ revisions, tick, locked }: Provenance, key: SigningKey): string {
  const metadata = signed({ revisions_hash: hashOf(revisions), tick, locked }, key, "ledger");
  return canonicalJson({ ...FORMAT, revisions, metadata });
}

/**
 * Reads an export, verifying every signature and link, and every hash but that of the weights.
 *
 * @example
 * const { revisions } = verifyProvenance(text, await readTrust("their-trust.json"));
 */
export function verifyProvenance(text: string, trust: Trust): Provenance {
  const value = decode(objectSchema, text, "the export", "E_PROFILE_INVALID");
  refuseNewer(value, FORMAT.version, "the export");
  const { revisions: given, metadata } = decode(exportSchema, value, "the export", "E_PROFILE_INVALID");
  if (!isSignedBy(metadata, trust.ledger)) {
    throw new PqaiError("E_PROFILE_INVALID", "the export is not signed by a trusted ledger key");
  }
  if (metadata.revisions_hash !== hashOf(given)) {
    throw new PqaiError("E_PROFILE_INVALID", "the export's revisions are not the ones that were signed");
  }
  const revisions: Revision[] = [];
  for (const revision of given) {
    revisions.push(at(`revision ${revisions.length + 1}`, () => verifyRevision(revision, revisions, trust)));
  }
  return { revisions, tick: metadata.tick, locked: metadata.locked };
}

/** The head's profile, if it is unlocked, unexpired, and for the weights of `modelHash` where that is given. */
export function activeProfile(
  { revisions, locked }: Provenance,
  { currentTick, modelHash }: { currentTick: number; modelHash?: string },
): ModelProfile {
  const { profile } = revisions.at(-1) as Revision;
  if (locked) throw new PqaiError("E_DRIFT_CRITICAL", "the chain is whole, but its head was locked down");
  if (profile.expiry_tick < currentTick) {
    throw new PqaiError(
      "E_PROFILE_EXPIRED",
      `the chain is whole, but its head expired at tick ${profile.expiry_tick}`,
    );
  }
  if (modelHash === undefined || modelHash === profile.model_hash) return profile;
  throw new PqaiError(
    "E_MODEL_HASH_MISMATCH",
    `the weights hash to ${modelHash}, not to ${profile.model_hash}`,
  );
}
