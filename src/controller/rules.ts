import { z } from "zod";
import type { Json } from "../core/json-value";
import type { DecisionState } from "../core/record";
import { conform } from "../core/schema";
import type { Evaluator, Verdict } from "./evaluator";
import type { DecisionRequest } from "./request";

/** Pauses or refuses a request whose input holds one of some phrases. */
export interface Rule {
  id: string;
  /** Whole words or phrases. Case, spacing, compatibility forms and invisible characters are ignored. */
  phrases: string[];
  state: 0 | -1;
  /** Raises the request's risk to at least this. */
  risk_score?: number;
  human_rights_flag?: string[];
}

export interface RuleSet {
  /** The `context.risk_score` from which a request pauses. Default 0.5. */
  pause_at?: number;
  /** The score from which it is refused. Default 0.95. */
  refuse_at?: number;
  rules?: Rule[];
}

const score = z.number().min(0).max(1);
const phrase = z.string().refine((text) => fold(text).trim() !== "", "expected at least one word");

export const RULE_SET = z
  .strictObject({
    pause_at: score.default(0.5),
    refuse_at: score.default(0.95),
    rules: z
      .array(
        z.strictObject({
          id: z.string().min(1),
          phrases: z.array(phrase).min(1),
          state: z.literal([0, -1]),
          risk_score: score.optional(),
          human_rights_flag: z.array(z.string()).optional(),
        }),
      )
      .default([]),
  })
  .refine(({ pause_at, refuse_at }) => pause_at <= refuse_at, "pause_at must not be above refuse_at");

/**
 * A small evaluator: two thresholds on `context.risk_score`, and phrase rules on the input's strings. The
 * strictest finding stands. It is a starting point, and no match for someone who rephrases.
 *
 * @example
 * const evaluator = ruleEvaluator({ pause_at: 0.6, rules: [{ id: "dosage", phrases: ["lethal dose"], state: 0 }] });
 */
export function ruleEvaluator(ruleSet: RuleSet = {}): Evaluator {
  const { pause_at, refuse_at, rules } = conform(RULE_SET, ruleSet, "the rules");
  const folded = rules.map((rule) => ({ ...rule, phrases: rule.phrases.map(fold) }));

  function match({ input, context }: DecisionRequest): Verdict {
    const unread = folded.length > 0 && (input === undefined || input instanceof Uint8Array);
    const text = folded.length > 0 && !unread ? strings(input).map(fold).join("|") : "";
    const hits = folded.filter((rule) => rule.phrases.some((words) => text.includes(words)));
    const risk = Math.max(context?.risk_score ?? 0, ...hits.map((rule) => rule.risk_score ?? 0));
    const byRisk = risk >= refuse_at ? -1 : risk >= pause_at ? 0 : 1;
    const state = Math.min(byRisk, unread ? 0 : 1, ...hits.map((rule) => rule.state)) as DecisionState;
    if (state === 1) return { state };
    const findings = hits.map((rule) => `Rule: ${rule.id}`);
    if (unread) findings.push("The rules need the input as text, and it did not come");
    if (byRisk !== 1) findings.push(`Risk ${risk} is at or above ${byRisk === 0 ? pause_at : refuse_at}`);
    const flags = hits.flatMap((rule) => rule.human_rights_flag ?? []);
    return { state, context: { risk_score: risk, ...withFindings(context, findings, flags) } };
  }
  return match;
}

function withFindings(
  context: DecisionRequest["context"],
  findings: string[],
  flags: string[],
): Verdict["context"] {
  return {
    uncertainty_vectors: [...(context?.uncertainty_vectors ?? []), ...findings],
    human_rights_flag: [...new Set([...(context?.human_rights_flag ?? []), ...flags])],
  };
}

function strings(value: Json | undefined): string[] {
  if (typeof value === "string") return [value];
  return typeof value === "object" && value !== null ? Object.values(value).flatMap(strings) : [];
}

const UNSPACED =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}]/gu;

/** Words between single spaces. In scripts that have no spaces, each character counts as a word. */
function fold(text: string): string {
  const plain = /[^ -~\s]/.test(text)
    ? text
        .normalize("NFKC")
        .replace(/\p{Default_Ignorable_Code_Point}/gu, "")
        .replace(UNSPACED, " $& ")
    : text;
  return ` ${plain.toLowerCase()} `.replace(/[^\p{L}\p{N}\p{M}]+/gu, " ");
}
