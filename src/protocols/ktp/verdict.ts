import { UnavailableError, type TmlError } from "../../core/errors";
import type { JsonObject } from "../../core/json-value";
import { vetoOf } from "./score";
import type { TrustClaims } from "./proof";
import type { Accepted } from "./verifier";

/** A denial, as the HTTP response that KTP §6.2 and §8.3 give it. */
export interface Denial {
  status: 403 | 503;
  headers: Record<string, string>;
  body: JsonObject & { error: string; message: string };
}

export interface TrustVerdict {
  allowed: boolean;
  denial?: Denial;
  /** The claims that decided: of a Soul veto, or else the lowest score. Absent if no proof was accepted. */
  claims?: TrustClaims;
  /** Every proof that was accepted. */
  proofs: string[];
  /** The action's risk, A. */
  required?: number;
}

export function refusal(error: TmlError): TrustVerdict {
  const status = error instanceof UnavailableError ? 503 : 403;
  const body = { error: error.code, message: error.message };
  return { allowed: false, proofs: [], denial: { status, headers: {}, body } };
}

export function verdictOf(accepted: Accepted[], required: number): TrustVerdict {
  const all = accepted.map(({ claims }) => claims).sort((a, b) => a.ktp.e_trust - b.ktp.e_trust);
  const claims = all.find(({ ktp }) => ktp.soul?.s) ?? (all[0] as TrustClaims);
  const { soul, e_trust, de_dt = 0 } = claims.ktp;
  const error = vetoOf(soul, required, e_trust);
  const verdict = {
    allowed: error === undefined,
    claims,
    required,
    proofs: accepted.map(({ token }) => token),
  };
  if (error === undefined) return verdict;
  const figures = { error, e_trust, e_required: required };
  if (error === "TRUST_INSUFFICIENT") {
    // However calm it gets, trust rises no higher than its base.
    const reachable = de_dt > 0 && required <= claims.ktp.e_base;
    const retry_after = reachable ? Math.min(86_400, Math.ceil((required - e_trust) / de_dt)) : null;
    const body = { ...figures, message: "Action risk exceeds current trust", de_dt, retry_after };
    return { ...verdict, denial: { status: 403, headers: { "X-KTP-Veto": "true" }, body } };
  }
  const body = {
    ...figures,
    message: "Action violates data sovereignty",
    constraint_type: soul?.constraint_type ?? null,
    constraint_id: soul?.constraint_id ?? null,
    authority: soul?.authority ?? null,
    note: "No trust score lifts a sovereignty constraint",
  };
  const headers = { "X-KTP-Veto": "true", "X-KTP-Veto-Type": "sovereignty" };
  return { ...verdict, denial: { status: 403, headers, body } };
}
