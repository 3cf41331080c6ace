import { z } from "zod";
import { NAME, URI } from "./action";
import { SCORE, UNIT } from "./score";

const AMOUNT = z.number().min(0);

/** What one source has attested of one agent. `resilience` sums weight × risk over the successes. */
const TALLY = z.object({ source: NAME, successes: AMOUNT, failures: AMOUNT, resilience: AMOUNT });
export type Tally = z.infer<typeof TALLY>;

/** All that E_base is calculated from. */
export const STANDING = z.object({
  generation: z.int().min(0),
  sponsor: z.object({ agent: URI, stake: UNIT, e_base: SCORE }).optional(),
  sources: z.array(TALLY),
  /** The most stress under which a transaction succeeded. */
  peak_friction: UNIT,
  /** The moving average of the resilience points. */
  average: SCORE,
  /** The success rates of the latest attestations. */
  recent: z.array(UNIT),
  /** How many action classes were attested. */
  variety: AMOUNT,
});
export type Standing = z.infer<typeof STANDING>;

export const LINEAGES = ["tethered", "divergent", "persistent"] as const;
export type Lineage = (typeof LINEAGES)[number];

const LINEAGE_CAPS = { tethered: 40, divergent: 70, persistent: 100 };
/** No source counts for more than this many times the third largest, so fewer than three count for nothing. */
const DOMINANCE = 10;
const PENALTY_RATE = 20;
const CRISIS = 0.9;

export function lineageOf(generation: number): Lineage {
  return generation <= 2 ? "tethered" : generation <= 5 ? "divergent" : "persistent";
}

/** What a success under this stress weighs in the Proof of Resilience. */
export function frictionWeight(friction: number): number {
  return friction >= CRISIS ? 10 : friction >= 0.7 ? 5 : friction >= 0.5 ? 2 : friction >= 0.3 ? 1 : 0;
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

export function deviation(values: number[]): number {
  if (values.length === 0) return 0;
  const mean = sum(values) / values.length;
  return Math.sqrt(sum(values.map((value) => (value - mean) ** 2)) / values.length);
}

/** KTP §5.5.2: the total that three independent sources bear out. */
function corroborated(amounts: number[]): number {
  const limit = DOMINANCE * (amounts.toSorted((a, b) => b - a)[2] ?? 0);
  return sum(amounts.map((amount) => Math.min(amount, limit)));
}

function successRate(sources: Tally[]): number {
  const successes = sum(sources.map((tally) => tally.successes));
  return successes === 0 ? 0 : successes / (successes + sum(sources.map((tally) => tally.failures)));
}

/** The Proof of Resilience's part of E_base, from 0 to 70, before averaging. */
export function resiliencePoints(sources: Tally[]): number {
  const total = corroborated(sources.map(({ resilience }) => resilience));
  return Math.min(70, 10 * Math.log10(1 + total)) * successRate(sources);
}

/** KTP §5.1, under the caps of §5.5.4 and §5.5.6. Trust is gained slowly and lost at once. */
export function baseTrust({
  generation,
  sponsor,
  sources,
  peak_friction,
  average,
  recent,
}: Standing): number {
  const lineage = lineageOf(generation);
  const earned =
    Math.min(average, resiliencePoints(sources)) +
    Math.min(generation * 15, 100) / 5 +
    (sponsor && lineage === "tethered" ? (sponsor.e_base * sponsor.stake) / 10 : 0);
  const transactions = corroborated(sources.map(({ successes }) => successes));
  const capped = Math.min(
    earned,
    LINEAGE_CAPS[lineage],
    peak_friction >= CRISIS ? 100 : peak_friction > 0.7 ? 90 : peak_friction > 0.5 ? 80 : 60,
    transactions >= 10_000 ? 100 : transactions >= 1_000 ? 70 : 50,
  );
  return Math.max(0, capped - PENALTY_RATE * deviation(recent));
}

/** What calls for an investigation (KTP §5.5.2, §5.5.6). */
export function flagsOf({ sources, recent, variety }: Standing): string[] {
  const rates = sources.map((tally) => successRate([tally]));
  const amounts = sources.map(({ successes }) => successes);
  const [latest = 0, ...earlier] = recent.toReversed();
  const flags = {
    SOURCES_DISAGREE: Math.max(...rates) - Math.min(...rates) > 0.25,
    SPARSE_PEERS: resiliencePoints(sources) > 0 && corroborated(amounts) < sum(amounts) / 2,
    LOW_ENTROPY: variety < 2 && resiliencePoints(sources) > 35,
    SUDDEN_CHANGE: earlier.length >= 3 && Math.abs(latest - sum(earlier) / earlier.length) > 0.5,
  };
  return Object.entries(flags).flatMap(([flag, raised]) => (raised ? [flag] : []));
}
