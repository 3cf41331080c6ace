import { InputError } from "../../core/errors";
import type { Mode, Result } from "./act";
import { malformed } from "./errors";
import { responsibleOf, stateOf, type Chain, type ChainState } from "./lifecycle/chain";
import { platformFault, type Platform } from "./platform";
import type { Receipt } from "./receipt/receipt";
import { linesOf, replay, type ChainOptions, type Receipts } from "./replay";
import { traceOf, type TraceStep } from "./trace";

export interface VerifyOptions extends ChainOptions {
  /** Default `open`. The others need `platform`. */
  mode?: Mode;
  platform?: Platform;
  /** In milliseconds. It decides only whether an unanswered offer is reported as still open. */
  now?: number;
}

/** What a chain was found to be. If a receipt is invalid, all but `result` and `error` describe those before it. */
export interface ChainVerdict {
  result: Result;
  mode: Mode;
  /** Unless the result is `VALID`. The code is a `JepCode`. */
  error?: { code: string; message: string };
  state: ChainState;
  /** Who answers for the judgment. */
  responsible?: string;
  /** The levels of delegation above that actor. */
  depth: number;
  receipts: Receipt[];
  steps: TraceStep[];
  /** What the draft allows, but a reader should weigh. */
  warnings: string[];
}

type Finding = Pick<ChainVerdict, "result" | "error">;

const found = (result: Result, code: string, message: string): Finding => ({
  result,
  error: { code, message },
});

/**
 * Verifies a chain's signatures, links and transitions, with no network and no time window. It throws
 * `InputError` for what is no receipt, and `UnavailableError` if it lacks a key.
 *
 * @example
 * const { result, state, responsible } = await verifyChain(await readFile("chain.jws", "utf8"));
 */
export async function verifyChain(receipts: Receipts, options: VerifyOptions = {}): Promise<ChainVerdict> {
  const { mode = "open", platform, now = Date.now() } = options;
  if ((mode === "open") !== (platform === undefined)) {
    throw new InputError(
      "BAD_USAGE",
      "a platform and its endorsement go with the modes platform and dual, which need them",
    );
  }
  if (linesOf(receipts).length === 0) malformed("there is no receipt");
  const { chain, warnings, fault } = await replay(receipts, options);
  const unendorsed = platform && (await platformFault(receipts, platform, options.keys));

  let finding = standingOf(chain);
  if (mode === "dual" && !fault !== !unendorsed) {
    const why = fault
      ? `the platform vouches for an invalid chain: ${fault.message}`
      : `the chain is valid, but ${unendorsed}`;
    finding = found("DISPUTED", "DISPUTED", why);
  } else if (fault) finding = found("INVALID", fault.code, fault.message);
  else if (unendorsed) finding = found("INVALID", "INVALID_SIGNATURE", unendorsed);

  return {
    ...finding,
    mode,
    state: stateOf(chain, Math.floor(now / 1_000)),
    responsible: responsibleOf(chain),
    depth: chain.links.at(-1)?.depth ?? 0,
    receipts: chain.receipts,
    steps: traceOf(chain),
    warnings: [...warnings, ...chain.receipts.flatMap(timeWarning)],
  };
}

/** JEP §4.7. */
function timeWarning({ id, payload: { time_sources: sources } }: Receipt): string[] {
  if (!Array.isArray(sources) || sources.length >= 2) return [];
  return [`receipt ${id} is time_unverified: fewer than two of its issuer's time sources answered`];
}

function standingOf({ mark }: Chain): Finding {
  if (mark === "DISPUTED_FROZEN")
    return found("DISPUTED", "DISPUTED", "the chain is frozen until its governors resolve the dispute");
  if (mark === "RESOLVED_INVALID")
    return found("INVALID", "RESOLUTION_REQUIRED", "the governors invalidated the chain");
  return { result: "VALID" };
}
