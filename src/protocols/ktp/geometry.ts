import { z } from "zod";
import { baseTrust, deviation, STANDING } from "./base-trust";
import { DOMAIN_WEIGHTS, hasRange, READING, riskOf } from "./risk";
import { deflate, SCORE, tierOf, WEIGHTS, type Tensor, type Tier } from "./score";

export const SCORE_EVENT = "ktp.score";

/** Every input of one score: the decision geometry of KTP §3.1. */
export const GEOMETRY = z.object({
  time: z.number(),
  standing: STANDING,
  readings: z.array(READING.refine(hasRange)),
  weights: WEIGHTS,
  domain_weights: DOMAIN_WEIGHTS,
  /** The agent's latest scores, oldest first, as [time, E_trust]. */
  earlier: z.array(z.tuple([z.number(), SCORE])),
});
export type Geometry = z.output<typeof GEOMETRY>;

export interface Score {
  e_base: number;
  r: number;
  e_trust: number;
  /** Trust velocity, per second. */
  de_dt: number;
  /** Trust volatility: the standard deviation of this score and up to ten before it. */
  sigma: number;
  tier: Tier;
  context: Tensor;
}

/** Scores are sampled at most this often, and velocity is taken over no less, so that noise is no trend. */
export const SAMPLE_MS = 1_000;

/** The oracle and the auditor both call this, so a score depends on its geometry alone. */
export function scoreOf(geometry: Geometry, { r, context } = riskOf(geometry)): Score {
  const { time, standing, earlier } = geometry;
  const e_base = baseTrust(standing);
  const e_trust = deflate(e_base, r);
  const last = earlier.findLast(([then]) => time - then >= SAMPLE_MS);
  const de_dt = last ? ((e_trust - last[1]) * 1_000) / (time - last[0]) : 0;
  const sigma = deviation([...earlier.map(([, trust]) => trust), e_trust]);
  return { e_base, r, e_trust, de_dt, sigma, tier: tierOf(e_trust), context };
}
