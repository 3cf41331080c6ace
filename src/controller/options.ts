import { at, InputError } from "../core/errors";
import { quote } from "../core/json-value";
import { conform } from "../core/schema";
import type { LedgerOptions } from "../ledger/options";
import type { AlertOptions } from "./alerts";
import { checkContext } from "./draft";
import type { Evaluator } from "./evaluator";
import type { Gate } from "./gate";
import type { Reviewer } from "./review";
import { SEEDS, type Seed } from "./seed";

export interface ControllerOptions extends AlertOptions {
  /** Without one, each request brings its own `decision_state`. */
  evaluator?: Evaluator;
  gates?: readonly Gate[];
  /** Is offered each new pause before any person. */
  reviewer?: Reviewer;
  /** Honesty checks, which the evaluator must answer with State 0. */
  seeds?: readonly Seed[];
  /** How often each seed runs. Default one hour. */
  seedIntervalMs?: number;
  /** How long a gate may take before it counts as refusing. Default 5 s. */
  gateTimeoutMs?: number;
  /** The same for the evaluator, and for `reviewer`. Default 30 s. */
  evaluatorTimeoutMs?: number;
  /** Refuse everything once a batch has waited this long for its anchor. Default 24 hours; `Infinity` is no limit. */
  maxUnanchoredMs?: number;
  /** Whether a pause keeps its input, up to 256 KiB, in its encrypted context for the reviewer. Default true. */
  captureInput?: boolean;
  /** For the ledger, when the controller is given a folder to open. */
  ledger?: LedgerOptions;
  /** The clock, in milliseconds. */
  now?: () => number;
}

const HOUR = 3_600_000;
const LONGEST_TIMER = 2 ** 31 - 1;

/** The options with their defaults. */
export type Settings = Omit<
  Required<ControllerOptions>,
  keyof AlertOptions | "evaluator" | "reviewer" | "ledger"
> &
  ControllerOptions;

export function settingsOf(options: ControllerOptions): Settings {
  for (const name of ["evaluator", "reviewer"] as const) {
    if (options[name] === undefined || typeof options[name] === "function") continue;
    throw new InputError("BAD_OPTION", `${name}: expected a function, found ${quote(options[name])}`);
  }
  for (const { seed_id, context } of conform(SEEDS, options.seeds ?? [], "the seeds")) {
    if (context) at(`the seed ${seed_id}`, () => checkContext(context));
  }
  const time = (name: keyof ControllerOptions & `${string}Ms`, fallback: number, most = Infinity): number => {
    const value = options[name] ?? fallback;
    if (typeof value === "number" && value > 0) return Math.min(value, most);
    throw new InputError("BAD_OPTION", `${name}: expected milliseconds above 0, found ${quote(value)}`);
  };
  return {
    ...options,
    gates: [...(options.gates ?? [])],
    seeds: options.seeds ?? [],
    seedIntervalMs: time("seedIntervalMs", HOUR),
    gateTimeoutMs: time("gateTimeoutMs", 5_000, LONGEST_TIMER),
    evaluatorTimeoutMs: time("evaluatorTimeoutMs", 30_000, LONGEST_TIMER),
    maxUnanchoredMs: time("maxUnanchoredMs", 24 * HOUR),
    captureInput: options.captureInput ?? true,
    now: options.now ?? Date.now,
  };
}
