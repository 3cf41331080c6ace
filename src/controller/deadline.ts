import { messageOf, UnavailableError } from "../core/errors";
import type { Refusal } from "./request";

const TIMEOUT = "NO_ANSWER";

/** Lets synchronous gates and evaluators skip the cost of a timer. */
export function isThenable<T>(value: T | PromiseLike<T>): value is PromiseLike<T> {
  return typeof (value as PromiseLike<T> | undefined)?.then === "function";
}

/** Settles as `work` does, or rejects once `timeoutMs` has passed. */
export function withinTime<T>(work: PromiseLike<T>, timeoutMs: number): Promise<T> {
  let timer: NodeJS.Timeout;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(
      () => reject(new UnavailableError(TIMEOUT, `no answer within ${timeoutMs} ms`)),
      timeoutMs,
    );
  });
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}

/** The refusal that stands for a gate, evaluator or reviewer that hung, threw or answered nonsense. */
export function faultOf(part: "GATE" | "EVALUATOR" | "REVIEWER", error: unknown): Refusal {
  const hung = error instanceof UnavailableError && error.code === TIMEOUT;
  return { code: `${part}_${hung ? "TIMEOUT" : "FAILED"}`, reason: messageOf(error) };
}
