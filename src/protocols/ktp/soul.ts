import { z } from "zod";
import { withinTime } from "../../controller/deadline";
import { NAME, RESOURCE, URI, type Intent } from "./action";

const TYPE = z.enum(["tk_label", "ocap", "care", "sacred_land", "treaty", "lineage"]);

export const SOUL = z.object({
  s: z.literal([0, 1]),
  constraint_type: TYPE.nullish(),
  constraint_id: z.string().max(256).nullish(),
  authority: URI.nullish(),
});

/** The sovereignty dimension: `s` is 1 for a veto (KTP §6.2). */
export type Soul = z.infer<typeof SOUL>;

const CONSTRAINT = z.strictObject({ constraint_type: TYPE, constraint_id: NAME, authority: URI });
export type SoulConstraint = z.infer<typeof CONSTRAINT>;

/** Forbids `actions` (default: all) on resources that start with one of `resources` (default: all). */
export const SOUL_RULE = CONSTRAINT.extend({
  resources: z.array(RESOURCE).min(1).optional(),
  actions: z.array(NAME).min(1).optional(),
  enabled: z.boolean().default(true),
});
export type SoulRule = z.input<typeof SOUL_RULE>;

/** Gives the constraint that an intent would break, or `null`. Any other answer, or none in 2 s, is a veto. */
export type SoulFeed = (intent: Intent) => SoulConstraint | null | Promise<SoulConstraint | null>;

const FEED_TIMEOUT_MS = 2_000;
const CLEAR: Soul = { s: 0, constraint_type: null, constraint_id: null, authority: null };
export const FEED_FAILED = "SOUL_FEED_FAILED";

function breaks({ action, resource }: Intent, { enabled, actions, resources }: SoulRule): boolean {
  if (!enabled || actions?.includes(action) === false) return false;
  // An intent that names no resource could touch any.
  return resource === undefined || (resources?.some((prefix) => resource.startsWith(prefix)) ?? true);
}

async function ask(feed: SoulFeed, intent: Intent): Promise<Soul> {
  try {
    const answer = await withinTime(Promise.resolve(feed(intent)), FEED_TIMEOUT_MS);
    return answer === null ? CLEAR : { s: 1, ...CONSTRAINT.parse(answer) };
  } catch {
    return { ...CLEAR, s: 1, constraint_id: FEED_FAILED };
  }
}

/** Any one rule or feed vetoes (KTP §6.5). Nothing is cached. */
export async function soulOf(intent: Intent, rules: SoulRule[], feeds: SoulFeed[]): Promise<Soul> {
  const rule = rules.find((candidate) => breaks(intent, candidate));
  if (rule) {
    const { constraint_type, constraint_id, authority } = rule;
    return { s: 1, constraint_type, constraint_id, authority };
  }
  const answers = await Promise.all(feeds.map((feed) => ask(feed, intent)));
  return answers.find(({ s }) => s === 1) ?? CLEAR;
}
