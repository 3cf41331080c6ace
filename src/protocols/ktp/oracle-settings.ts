import { z } from "zod";
import { conform } from "../../core/schema";
import { refuseNewer } from "../../core/version";
import { readJson, sourceName } from "../../io/read-file";
import { ACTIONS, URI } from "./action";
import { ORACLE_IDENTITY } from "./keys";
import { MAX_LIFETIME_SECONDS } from "./proof";
import { DOMAIN_WEIGHTS, RISK_DOMAINS } from "./risk";
import { DIMENSIONS, WEIGHTS, type DomainProfile, type Tensor } from "./score";
import { FEED } from "./sensors";
import { SOUL_RULE } from "./soul";

const LEAST_DIMENSIONS = 4;

const FIELDS = z.strictObject({
  issuer: URI,
  weights: WEIGHTS,
  domainWeights: DOMAIN_WEIGHTS.default({ node: 0.3, neighborhood: 0.4, global: 0.3 }),
  feeds: z
    .array(FEED)
    .max(256)
    .transform((feeds) => feeds.filter(({ enabled }) => enabled)),
  soul: z.array(SOUL_RULE).max(10_000).default([]),
  /** Risks by action class, over the baseline. They weigh attestations. */
  actions: ACTIONS,
  lifetimeSeconds: z.int().min(1).max(MAX_LIFETIME_SECONDS).default(5),
  /** Varies each weight by up to this share, anew each minute (KTP §5.5.3). */
  jitter: z.number().min(0).max(0.1).default(0),
  /** Makes this oracle a standby or co-signer, which copies its history from this one. */
  primary: ORACLE_IDENTITY.extend({ url: z.url({ protocol: /^https?$/ }) }).optional(),
});

export type CheckedSettings = z.output<typeof FIELDS>;

/** What an oracle's configuration file holds, besides `version`. */
export type OracleSettings = Omit<z.input<typeof FIELDS>, "weights"> & { weights: Tensor | DomainProfile };

function* gaps({
  feeds,
  weights,
  domainWeights,
  soul,
  actions,
}: CheckedSettings): Generator<[string, string]> {
  if (new Set(feeds.map(({ id }) => id)).size < feeds.length) yield ["feeds", "two feeds have the same id"];
  const weighted = DIMENSIONS.filter((dimension) => weights[dimension] > 0);
  const counted = RISK_DOMAINS.filter((domain) => domainWeights[domain] > 0);
  const measured = new Set<string>();
  for (const dimension of weighted) {
    for (const domain of counted) {
      const own = feeds.filter((feed) => feed.dimension === dimension && feed.domains.includes(domain));
      if (own.length === 0) yield ["feeds", `dimension ${dimension} has a weight, but no feed in ${domain}`];
      if (own.some(({ source }) => typeof source === "string")) measured.add(dimension);
    }
  }
  if (measured.size < LEAST_DIMENSIONS) {
    yield ["feeds", `${LEAST_DIMENSIONS} weighted dimensions need a feed that is not fixed (KTP §5.5.2)`];
  }
  // A misspelt class would leave a constraint out in silence.
  for (const action of soul.flatMap((rule) => rule.actions ?? [])) {
    if (!actions.has(action)) yield ["soul", `${action} is not an action class`];
  }
}

export function checkSettings(settings: unknown, place: string): CheckedSettings {
  const complete = z.custom<CheckedSettings>().superRefine((checked, context) => {
    for (const [field, message] of gaps(checked))
      context.addIssue({ code: "custom", path: [field], message });
  });
  return conform(complete, conform(FIELDS, settings, place), place);
}

/** Reads and checks an oracle's configuration file, of version 1. */
export async function readOracleSettings(path: string): Promise<OracleSettings> {
  const [file, place] = [await readJson(path, { maxBytes: 4 * 1024 * 1024 }), sourceName(path)];
  refuseNewer(file, 1, place);
  const { version: _, ...settings } = conform(z.looseObject({ version: z.literal(1) }), file, place);
  checkSettings(settings, place);
  return settings as OracleSettings;
}
