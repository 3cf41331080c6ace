import { z } from "zod";
import { NAME } from "./action";
import { sumOfProducts } from "./decimal";
import { DIMENSIONS, eachDimension, normalise, sumsToOne, UNIT, weigh, type Tensor } from "./score";

/** The three levels of KTP §5.2.1. */
export const RISK_DOMAINS = ["node", "neighborhood", "global"] as const;
export type RiskDomain = (typeof RISK_DOMAINS)[number];
export type ByDomain = Record<RiskDomain, number>;

export const DOMAIN_WEIGHTS = z
  .strictObject({ node: UNIT, neighborhood: UNIT, global: UNIT })
  .superRefine(sumsToOne);

/** One feed at one moment, with all that is needed to weigh it. `raw` is null if the feed is stale. */
export const READING = z.object({
  id: NAME,
  dimension: z.enum(DIMENSIONS),
  domains: z.array(z.enum(RISK_DOMAINS)).min(1),
  min: z.number().min(-1e15).max(1e15),
  max: z.number().min(-1e15).max(1e15),
  weight: z.number().min(1e-6).max(1e6),
  raw: z.number().nullable(),
});
export type Reading = z.infer<typeof READING>;

export function hasRange({ min, max }: { min: number; max: number }): boolean {
  return min !== max;
}

export interface Environment {
  readings: Reading[];
  weights: Tensor;
  domain_weights: ByDomain;
}

export interface Risk {
  r: number;
  domains: ByDomain;
  /** Each dimension across the three domains. */
  context: Tensor;
  /** Such as `node.h`: where feeds contradict each other. */
  disputed: string[];
}

/** Feeds of one dimension and domain that lie further apart than this contradict each other (KTP §10.2). */
const MOST_SPREAD = 0.5;

function eachDomain<T>(value: (domain: RiskDomain) => T): Record<RiskDomain, T> {
  return { node: value("node"), neighborhood: value("neighborhood"), global: value("global") };
}

/** `doubt` settles what is not known: a stale feed counts as `doubt`, and a dispute goes to the feed nearest it. */
function measure({ readings, weights, domain_weights }: Environment, doubt: 0 | 1): Risk {
  const disputed: string[] = [];
  const level = (reading: Reading): number =>
    reading.raw === null ? doubt : normalise(reading.raw, reading);
  const tensors = eachDomain((domain) =>
    eachDimension((dimension) => {
      const feeds = readings.filter((feed) => feed.dimension === dimension && feed.domains.includes(domain));
      const levels = feeds.map(level);
      if (levels.length < 2) return levels[0] ?? doubt;
      const [low, high] = [Math.min(...levels), Math.max(...levels)];
      if (high - low > MOST_SPREAD) {
        disputed.push(`${domain}.${dimension}`);
        return doubt === 1 ? high : low;
      }
      const total = sumOfProducts(feeds.map(({ weight }) => [weight, 1]));
      return sumOfProducts(feeds.map((feed) => [feed.weight, level(feed)])) / total;
    }),
  );
  const domains = eachDomain((domain) => weigh(weights, tensors[domain]));
  const context = eachDimension((dimension) =>
    weigh(
      domain_weights,
      eachDomain((domain) => tensors[domain][dimension]),
    ),
  );
  return { r: weigh(domain_weights, domains), domains, context, disputed };
}

/** The risk factor. A stale feed counts as full risk. */
export function riskOf(environment: Environment): Risk {
  return measure(environment, 1);
}

/**
 * The stress that an attestation is credited with. It must be measured and zone-wide (KTP §5.5.4), so
 * that neither silencing a feed nor overloading one's own node makes a crisis to be proud of.
 */
export function frictionOf(environment: Environment): number {
  const { r, domains } = measure(environment, 0);
  return Math.min(r, domains.global);
}
