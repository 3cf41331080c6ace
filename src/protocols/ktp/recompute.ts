import { decodeJwt } from "jose";
import { z } from "zod";
import { canonicalJson } from "../../core/canonical";
import type { Check } from "../../core/check";
import { isRecord } from "../../core/entry";
import { InputError } from "../../core/errors";
import { isObject, type JsonObject } from "../../core/json-value";
import { conform } from "../../core/schema";
import { refuseNewer } from "../../core/version";
import type { LedgerReader } from "../../ledger/reader";
import { DECISION_EVENT } from "./enforcement";
import { GEOMETRY, SCORE_EVENT, scoreOf, type Score } from "./geometry";
import { CLAIMS, type TrustClaims } from "./proof";
import { DIMENSIONS, SCORE, vetoOf } from "./score";

export interface Recomputed {
  /** `unchecked` if a score lies in the ledger of an oracle that was not given. */
  status: "verified" | "invalid" | "unchecked";
  checks: Check[];
  /** Each score as it was worked out again, with the index of the entry that holds its inputs. */
  scores: (Score & { agent: string; entry: number })[];
}

type Reader = Pick<LedgerReader, "entry" | "size">;

const SCORED = z.object({ claims: CLAIMS, geometry: GEOMETRY });
const ACCOUNT = z.object({
  allowed: z.boolean(),
  e_required: SCORE,
  e_trust: SCORE,
  proofs: z.array(z.string()).min(1),
});
const FIGURES = ["e_base", "r", "e_trust", "de_dt", "sigma"] as const;
/** Logarithms may differ in their last bits from one machine to another. */
const TOLERANCE = 1e-9;

/**
 * Works a past score out again from the inputs in its entry (KTP §5.5.3). Given a decision, it does so for
 * each of its proofs, and checks the verdict too. `oracles` are the ledgers of oracles that log elsewhere.
 *
 * @example
 * const { status, scores } = recomputeScore(await LedgerReader.open("ledger"), decision.index);
 */
export function recomputeScore(reader: Reader, index: number, oracles: Reader[] = []): Recomputed {
  if (!(index < reader.size)) throw new InputError("NO_SUCH_ENTRY", `the ledger has no entry ${index}`);
  const entry = reader.entry(index);
  const result: Omit<Recomputed, "status"> = { checks: [], scores: [] };
  if (!isRecord(entry) && entry.kind === SCORE_EVENT) rework(entry, index, result);
  else {
    const account = isRecord(entry) ? entry.ktp : entry.kind === DECISION_EVENT ? entry.body : undefined;
    if (!isObject(account) || account.proofs === undefined) {
      throw new InputError(
        "NO_SCORE",
        `entry ${index} is neither a KTP score nor a decision that rests on one`,
      );
    }
    review(account, `entry ${index}`, [reader, ...oracles], result);
  }
  const worst = (["invalid", "unchecked"] as const).find((bad) =>
    result.checks.some(({ status }) => status === bad),
  );
  return { status: worst ?? "verified", ...result };
}

function rework({ body }: JsonObject, index: number, result: Omit<Recomputed, "status">): TrustClaims {
  refuseNewer(body, 1, `entry ${index}`);
  const { claims, geometry } = conform(SCORED, body, `entry ${index}`);
  const score = scoreOf(geometry);
  const near = (a: number, b = Number.NaN): boolean => Math.abs(a - b) <= TOLERANCE;
  const wrong = [
    ...FIGURES.filter((figure) => !near(score[figure], claims.ktp[figure])),
    ...DIMENSIONS.filter((key) => !near(score.context[key], claims.ktp.context[key])).map(
      (key) => `context.${key}`,
    ),
    ...(score.tier === claims.ktp.tier ? [] : ["tier"]),
  ];
  const finding =
    wrong.length > 0 ? `its inputs give another ${wrong.join(", ")}` : "its inputs give every figure";
  const reason = `entry ${index}: ${finding}`;
  result.checks.push({ name: "score", status: wrong.length > 0 ? "invalid" : "verified", reason });
  result.scores.push({ ...score, agent: claims.sub, entry: index });
  return claims;
}

function review(
  account: JsonObject,
  place: string,
  ledgers: Reader[],
  result: Omit<Recomputed, "status">,
): void {
  refuseNewer(account, 1, place);
  const { allowed, e_required, e_trust, proofs } = conform(ACCOUNT, account, place);
  const all = proofs.map((token) => claimsIn(token, place));
  for (const {
    ktp: { entry: index, ...ktp },
    ...claims
  } of all) {
    const entries = ledgers.flatMap((ledger) =>
      index !== undefined && index < ledger.size ? [ledger.entry(index)] : [],
    );
    const found = entries.find(({ kind, body }) => kind === SCORE_EVENT && jtiOf(body) === claims.jti);
    if (!found || index === undefined) {
      result.checks.push({
        name: "score",
        status: "unchecked",
        reason: `it is in the ledger of ${claims.iss}`,
      });
    } else if (canonicalJson(rework(found, index, result)) !== canonicalJson({ ...claims, ktp })) {
      result.checks.push({ name: "proof", status: "invalid", reason: `it differs from entry ${index}` });
    }
  }
  const vetoed = all.some(({ ktp }) => vetoOf(ktp.soul, e_required, ktp.e_trust) !== undefined);
  const right = allowed !== vetoed && all.some(({ ktp }) => ktp.e_trust === e_trust);
  const reason = `${allowed ? "allowed" : "denied"} at risk ${e_required}, which ${right ? "follows" : "does not follow"} from its proofs`;
  result.checks.push({ name: "verdict", status: right ? "verified" : "invalid", reason });
}

function jtiOf(body: unknown): unknown {
  return isObject(body) && isObject(body.claims) ? body.claims.jti : undefined;
}

function claimsIn(token: string, place: string): TrustClaims {
  try {
    return CLAIMS.parse(decodeJwt(token));
  } catch {
    throw new InputError("BAD_INPUT", `${place}: proofs holds something other than a trust proof`);
  }
}
