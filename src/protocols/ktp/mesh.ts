import { InputError, messageOf, UnavailableError } from "../../core/errors";
import { MAX_ORACLES, PROOF_SEPARATOR, type ProofSource, type TrustClaims } from "./proof";
import { DIMENSIONS } from "./score";

function checkCount(oracles: ProofSource[]): void {
  if (oracles.length > 0 && oracles.length <= MAX_ORACLES) return;
  throw new InputError("BAD_INPUT", `expected 1 to ${MAX_ORACLES} oracles, found ${oracles.length}`);
}

/**
 * Active-passive distribution (KTP §9.2). An oracle that is unavailable goes to the back of the line for
 * `retryMs`. A refusal is an answer, and is not taken to the next oracle.
 *
 * @example
 * const oracle = failover([new OracleClient(primaryUrl), new OracleClient(standbyUrl)]);
 */
export function failover(
  oracles: ProofSource[],
  { retryMs = 10_000, now = Date.now }: { retryMs?: number; now?: () => number } = {},
): ProofSource {
  checkCount(oracles);
  const failedAt = new Map<ProofSource, number>();
  const isDown = (oracle: ProofSource): number =>
    Number(now() - (failedAt.get(oracle) ?? -Infinity) < retryMs);
  return {
    async issue(request) {
      const causes: string[] = [];
      for (const oracle of oracles.toSorted((a, b) => isDown(a) - isDown(b))) {
        try {
          return await oracle.issue(request);
        } catch (error) {
          if (!(error instanceof UnavailableError)) throw error;
          failedAt.set(oracle, now());
          causes.push(messageOf(error));
        }
      }
      throw new UnavailableError("ORACLE_UNAVAILABLE", `no oracle answered: ${causes.join("; ")}`);
    },
  };
}

/**
 * Asks every oracle, and joins the proofs of those that answer. An enforcement point with a `threshold`
 * of k needs k of them, and goes by the lowest score.
 *
 * @example
 * new KtpGate({ oracle: cosign([a, b, c]), trusted: identities, threshold: 2, registry });
 */
export function cosign(oracles: ProofSource[]): ProofSource {
  checkCount(oracles);
  return {
    async issue(request) {
      const answers = await Promise.allSettled(oracles.map(async (oracle) => oracle.issue(request)));
      const proofs = answers.flatMap((answer) => (answer.status === "fulfilled" ? [answer.value] : []));
      if (proofs.length === 0) throw (answers[0] as PromiseRejectedResult).reason;
      return proofs.join(PROOF_SEPARATOR);
    },
  };
}

/** The claims on which oracles differ by more than KTP §9.3 allows. */
export function disagreements(proofs: TrustClaims[]): string[] {
  const differ = (claim: (ktp: TrustClaims["ktp"]) => number, points: number, share = 0): boolean => {
    const values = proofs.map(({ ktp }) => claim(ktp));
    const high = Math.max(...values);
    return high - Math.min(...values) > points + share * high;
  };
  return [
    differ(({ e_base }) => e_base, 0) && "e_base",
    differ(({ e_trust }) => e_trust, 2) && "e_trust",
    differ(({ soul }) => soul?.s ?? 0, 0) && "soul",
    ...DIMENSIONS.map((key) => differ(({ context }) => context[key], 0, 0.05) && `context.${key}`),
  ].filter((claim) => claim !== false);
}
