import { isObject, quote } from "../core/json-value";
import type { DecisionContext, DecisionState } from "../core/record";
import { faultOf, isThenable, withinTime } from "./deadline";
import { checkContext, type Ruling } from "./draft";
import type { DecisionRequest } from "./request";

/** An evaluator's answer. `context` is merged over the request's own. */
export interface Verdict {
  state: DecisionState;
  context?: DecisionContext;
}

/**
 * The vendor's judgement of a request: 1 permits, 0 pauses for review, -1 refuses. One that throws, hangs or
 * answers anything else refuses.
 *
 * @example
 * const evaluator: Evaluator = ({ context }) => ((context?.risk_score ?? 1) < 0.5 ? 1 : 0);
 */
export type Evaluator = (
  request: Readonly<DecisionRequest>,
) => DecisionState | Verdict | Promise<DecisionState | Verdict>;

export async function evaluate(
  evaluator: Evaluator,
  request: DecisionRequest,
  timeoutMs: number,
): Promise<Ruling> {
  try {
    const pending = evaluator(request);
    const answer: unknown = isThenable(pending) ? await withinTime(pending, timeoutMs) : pending;
    const { state, context } = isObject(answer) ? answer : { state: answer, context: undefined };
    if (state !== 1 && state !== 0 && state !== -1) {
      throw new TypeError(`expected the state 1, 0 or -1, found ${quote(state)}`);
    }
    if (context !== undefined) checkContext(context);
    return { state, context: context as DecisionContext | undefined };
  } catch (error) {
    return { state: -1, refusal: faultOf("EVALUATOR", error) };
  }
}
