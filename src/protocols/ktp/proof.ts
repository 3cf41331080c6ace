import { z } from "zod";
import { RejectedError } from "../../core/errors";
import { fieldName } from "../../core/json-value";
import { INTENT, URI, type Intent } from "./action";
import { LINEAGES } from "./base-trust";
import type { TrustedKey, TrustedKeys } from "./keys";
import { SCORE, TENSOR, UNIT } from "./score";
import { SOUL } from "./soul";

export const PROOF_TYPE = "ktp+jwt";
export const MAX_LIFETIME_SECONDS = 10;
export const MAX_ORACLES = 16;
/** Co-signed proofs travel as one text, joined by a character that no JWS holds. */
export const PROOF_SEPARATOR = "~";

const LABEL = z.string().min(1).max(256);

/** KTP §B.1, and the claims that bind a proof to its use and to its entry in the oracle's ledger. */
export const CLAIMS = z.object({
  iss: URI,
  sub: URI,
  aud: URI.optional(),
  iat: z.int(),
  nbf: z.number().optional(),
  exp: z.int(),
  jti: LABEL,
  nonce: LABEL.optional(),
  ktp: z.object({
    e_base: SCORE,
    e_trust: SCORE,
    r: UNIT,
    de_dt: z.number().optional(),
    sigma: z.number().min(0).optional(),
    context: TENSOR.strip(),
    soul: SOUL.optional(),
    lineage: z.enum(LINEAGES),
    generation: z.int().min(0).optional(),
    sponsor: URI.optional(),
    resilience_hash: LABEL.optional(),
    tier: LABEL.optional(),
    action_hash: LABEL.optional(),
    entry: z.int().min(0).optional(),
  }),
});
export type TrustClaims = z.infer<typeof CLAIMS>;

export interface ProofRequest extends Intent {
  /** The one enforcement point that may take the proof. */
  audience?: string;
  /** Echoed in the proof, to show that it is new. */
  nonce?: string;
}

export const PROOF_REQUEST = INTENT.extend({ audience: URI.optional(), nonce: LABEL.optional() });

/** Whatever gives trust proofs: an oracle, its client, or several of them combined. */
export interface ProofSource {
  issue(request: ProofRequest): Promise<string>;
}

/** A proof from an oracle in this process, with what it signed and the registry id of its key. */
export class OwnProof {
  constructor(
    readonly token: string,
    readonly payload: TrustClaims,
    readonly kid: string,
  ) {}
}

/** Checks all that does not depend on the time or the request. */
export async function readProof(
  proof: string | OwnProof,
  keys: TrustedKeys,
): Promise<{ claims: TrustClaims; signer: TrustedKey }> {
  const { payload, signer } = await signedBy(proof, keys);
  const { data: claims, error } = CLAIMS.safeParse(payload);
  if (!claims) {
    throw new RejectedError(
      "PROOF_INVALID",
      `${fieldName(error.issues[0]?.path ?? [])} is missing or malformed`,
    );
  }
  if (claims.iss !== signer.issuer) throw new RejectedError("PROOF_INVALID", "iss is not the key's oracle");
  if (claims.exp <= claims.iat || claims.exp - claims.iat > MAX_LIFETIME_SECONDS) {
    throw new RejectedError("PROOF_INVALID", `exp must be 1 to ${MAX_LIFETIME_SECONDS} seconds after iat`);
  }
  return { claims, signer };
}

async function signedBy(
  proof: string | OwnProof,
  keys: TrustedKeys,
): Promise<{ payload: unknown; signer: TrustedKey }> {
  if (typeof proof === "string") return keys.verify(proof, PROOF_TYPE);
  const signer = keys.byKid.get(proof.kid);
  // The trusted key of that name must be the very key that signed.
  return signer?.registryId === proof.kid
    ? { payload: proof.payload, signer }
    : keys.verify(proof.token, PROOF_TYPE);
}
