import { RejectedError, UnavailableError } from "../../core/errors";
import { actionHash, type Intent } from "./action";
import type { TrustedKeys } from "./keys";
import { MAX_ORACLES, OwnProof, PROOF_SEPARATOR, readProof, type TrustClaims } from "./proof";
import { SpentProofs } from "./replay";
import type { RevocationWatch } from "./revocations";

export interface VerifierSettings {
  threshold: number;
  audience?: string;
  clockSkewMs: number;
  maxLiveProofs: number;
  now: () => number;
}

/** A proof that has passed every check. */
export interface Accepted {
  token: string;
  claims: TrustClaims;
}

const MAX_PROOF_LENGTH = 8_192;

/** Takes a proof at most once, and only for the agent, action and place that it was issued for. */
export class Verifier {
  private readonly spent: SpentProofs;
  private readonly startedAt: number;

  constructor(
    private readonly keys: TrustedKeys,
    private readonly revocations: RevocationWatch | undefined,
    private readonly settings: VerifierSettings,
  ) {
    this.spent = new SpentProofs(settings.maxLiveProofs);
    this.startedAt = settings.now();
  }

  /** Gives the valid proofs in `text`, or throws if too few oracles signed. `nonce` is one that we just made. */
  async accept(text: unknown, intent: Intent, nonce?: string): Promise<Accepted[]> {
    const proofs = text instanceof OwnProof ? [text] : tokensOf(text);
    const results = await Promise.allSettled(proofs.map((proof) => this.acceptOne(proof, intent, nonce)));
    const accepted = results.flatMap((result) => (result.status === "fulfilled" ? [result.value] : []));
    const failures = results.flatMap((result) =>
      result.status === "rejected" ? [result.reason as Error] : [],
    );
    // A proof that could not be checked may be the one with the lowest score.
    const unchecked = failures.find((failure) => failure instanceof UnavailableError);
    if (unchecked) throw unchecked;
    const { threshold } = this.settings;
    const oracles = new Set(accepted.map(({ claims }) => claims.iss)).size;
    if (oracles >= threshold) return accepted;
    throw (
      failures[0] ??
      new RejectedError("TOO_FEW_ORACLES", `${threshold} oracles must sign, and ${oracles} did`)
    );
  }

  private async acceptOne(proof: string | OwnProof, intent: Intent, nonce?: string): Promise<Accepted> {
    const { claims, signer } = await readProof(proof, this.keys);
    const objection = this.revocations?.objection(signer.registryId);
    if (objection) throw objection;
    const { audience, clockSkewMs } = this.settings;
    const { iat, nbf = iat, exp } = claims;
    const now = this.settings.now();
    if (now >= exp * 1_000) throw new RejectedError("PROOF_EXPIRED", "the proof has expired; get a new one");
    if (Math.max(iat, nbf) * 1_000 > now + clockSkewMs) {
      throw new RejectedError("PROOF_EARLY", "the proof is from the future; check both clocks");
    }
    const matches = {
      agent: claims.sub === intent.agent,
      "action or resource": claims.ktp.action_hash === actionHash(intent),
      audience: claims.aud === audience,
      request: nonce === undefined || claims.nonce === nonce,
    };
    for (const [what, same] of Object.entries(matches)) {
      if (!same) throw new RejectedError("PROOF_MISMATCH", `the proof was not issued for this ${what}`);
    }
    // An earlier process may have taken any proof dated up to its end, plus the skew that it allowed.
    if (nonce === undefined && iat * 1_000 <= this.startedAt + clockSkewMs) {
      throw new RejectedError(
        "PROOF_PREDATES_START",
        "the enforcement point has just started; get a new proof",
      );
    }
    this.spent.spend(claims, now);
    return { token: proof instanceof OwnProof ? proof.token : proof, claims };
  }
}

function tokensOf(text: unknown): string[] {
  const tokens = typeof text === "string" ? text.split(PROOF_SEPARATOR, MAX_ORACLES + 1) : [];
  if (tokens[0] && tokens.length <= MAX_ORACLES && tokens.every(({ length }) => length <= MAX_PROOF_LENGTH))
    return tokens;
  const expected = `1 to ${MAX_ORACLES} proofs of at most ${MAX_PROOF_LENGTH} characters`;
  throw new RejectedError("PROOF_INVALID", `expected ${expected}`);
}
