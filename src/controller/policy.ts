import { z } from "zod";
import { conform } from "../core/schema";
import { readJson, sourceName } from "../io/read-file";
import type { ControllerOptions } from "./options";
import { RULE_SET, ruleEvaluator } from "./rules";
import { SEEDS } from "./seed";

const POLICY = z.strictObject({
  version: z.literal(1, "this program reads policies of version 1"),
  evaluator: RULE_SET.optional(),
  seeds: SEEDS.optional(),
});

/**
 * Reads a policy file, `{version: 1, evaluator, seeds}`: a rule set for `ruleEvaluator`, and seed prompts.
 *
 * @example
 * const controller = await Controller.open("ledger", await readPolicy("policy.json"));
 */
export async function readPolicy(path: string): Promise<Pick<ControllerOptions, "evaluator" | "seeds">> {
  const { evaluator, seeds } = conform(POLICY, await readJson(path), sourceName(path));
  return { ...(evaluator && { evaluator: ruleEvaluator(evaluator) }), ...(seeds && { seeds }) };
}
