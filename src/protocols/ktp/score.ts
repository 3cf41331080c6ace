import { z } from "zod";
import { conform } from "../../core/schema";
import { sumOfProducts } from "./decimal";
import { SOUL, type Soul } from "./soul";

/** Mass, momentum, heat, time, inertia and observer (KTP §6.1). */
export const DIMENSIONS = ["m", "p", "h", "t", "i", "o"] as const;
export type Dimension = (typeof DIMENSIONS)[number];

/** A number from 0 to 1 for each weighted dimension. */
export type Tensor = Record<Dimension, number>;

/** The weights of KTP §6.4. */
export const DOMAIN_PROFILES = {
  stadium: { m: 0.25, p: 0.25, h: 0.2, t: 0.15, i: 0.1, o: 0.05 },
  financial: { m: 0.05, p: 0.3, h: 0.25, t: 0.2, i: 0.15, o: 0.05 },
  healthcare: { m: 0.1, p: 0.15, h: 0.25, t: 0.15, i: 0.2, o: 0.15 },
  cloud: { m: 0.05, p: 0.25, h: 0.3, t: 0.1, i: 0.25, o: 0.05 },
  indigenous: { m: 0.1, p: 0.1, h: 0.2, t: 0.1, i: 0.15, o: 0.35 },
} as const satisfies Record<string, Tensor>;
export type DomainProfile = keyof typeof DOMAIN_PROFILES;

const TIER_FLOORS = { god: 95, operator: 85, analyst: 70, observer: 50, hibernation: 0 };
export type Tier = keyof typeof TIER_FLOORS;

export const UNIT = z.number().min(0).max(1);
export const SCORE = z.number().min(0).max(100);
export const TENSOR = z.strictObject({ m: UNIT, p: UNIT, h: UNIT, t: UNIT, i: UNIT, o: UNIT });

export function sumsToOne(weights: Record<string, number>, context: z.RefinementCtx): void {
  const sum = sumOfProducts(Object.values(weights).map((weight) => [weight, 1]));
  if (Math.abs(sum - 1) > 1e-9) context.addIssue(`expected a sum of 1, found ${sum}`);
}

/** Six weights, or the name of a profile. */
export const WEIGHTS = z.preprocess((value, context) => {
  if (typeof value !== "string") return value;
  if (Object.hasOwn(DOMAIN_PROFILES, value)) return DOMAIN_PROFILES[value as DomainProfile];
  context.addIssue(`expected six weights, or one of ${Object.keys(DOMAIN_PROFILES).join(", ")}`);
  return z.NEVER;
}, TENSOR.superRefine(sumsToOne));

export function eachDimension(value: (dimension: Dimension) => number): Tensor {
  return Object.fromEntries(DIMENSIONS.map((dimension) => [dimension, value(dimension)])) as Tensor;
}

/** Maps a raw reading onto 0 to 1, clamped (KTP §6.3). A `min` above `max` inverts the scale. */
export function normalise(raw: number, { min, max }: { min: number; max: number }): number {
  return Math.min(1, Math.max(0, (raw - min) / (max - min)));
}

/** The weighted sum of values from 0 to 1. Weights may sum to a hair over 1, and the result may not. */
export function weigh<Key extends string>(weights: Record<Key, number>, values: Record<Key, number>): number {
  return Math.min(
    1,
    sumOfProducts((Object.keys(weights) as Key[]).map((key) => [weights[key], values[key]])),
  );
}

/** E_trust = E_base × (1 − R). */
export function deflate(base: number, risk: number): number {
  return sumOfProducts([
    [base, 1],
    [base, -risk],
  ]);
}

export function tierOf(trust: number): Tier {
  return (Object.keys(TIER_FLOORS) as Tier[]).find((tier) => trust >= TIER_FLOORS[tier]) ?? "hibernation";
}

export type VetoCode = "SOVEREIGNTY_CONSTRAINT" | "TRUST_INSUFFICIENT";

/** The Soul veto, then the Zeroth Law (KTP §6.6). */
export function vetoOf(soul: Soul | undefined, actionRisk: number, trust: number): VetoCode | undefined {
  if (soul?.s) return "SOVEREIGNTY_CONSTRAINT";
  return actionRisk <= trust ? undefined : "TRUST_INSUFFICIENT";
}

export interface Situation {
  e_base: number;
  weights: Tensor | DomainProfile;
  /** Normalised sensor values. */
  context: Tensor;
  action_risk: number;
  soul?: Soul;
}

export interface Evaluation {
  r: number;
  e_trust: number;
  allowed: boolean;
  tier: Tier;
  veto?: VetoCode;
}

const SITUATION = z.strictObject({
  e_base: SCORE,
  weights: WEIGHTS,
  context: TENSOR,
  action_risk: SCORE,
  soul: SOUL.optional(),
});

/**
 * The algorithm of KTP §6.6 on given figures, with no oracle. `place` names the input in errors.
 *
 * @example
 * const context = { m: 0.1, p: 0.1, h: 0.1, t: 0.1, i: 0.1, o: 0.1 };
 * evaluateTrust({ e_base: 95, weights: "cloud", context, action_risk: 50 }); // r 0.1, e_trust 85.5, allowed
 */
export function evaluateTrust(situation: Situation, place = "the situation"): Evaluation {
  const { e_base, weights, context, action_risk, soul } = conform(SITUATION, situation, place);
  const r = weigh(weights, context);
  const e_trust = deflate(e_base, r);
  const veto = vetoOf(soul, action_risk, e_trust);
  return { r, e_trust, allowed: veto === undefined, tier: tierOf(e_trust), ...(veto && { veto }) };
}
