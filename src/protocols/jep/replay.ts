import { at, InputError, RejectedError } from "../../core/errors";
import { emptyChain, type Chain, type Governance } from "./lifecycle/chain";
import { parseGovernance } from "./lifecycle/dispute";
import { step } from "./lifecycle/step";
import { readReceipt, type ReadOptions, type Receipt } from "./receipt/receipt";

export const MAX_RECEIPTS = 1_000;

/** A chain, oldest first: one compact JWS on each line of a text, or in each item of a list. */
export type Receipts = string | readonly string[];

export interface ChainOptions extends ReadOptions {
  /** For a chain whose first receipt names no governors. */
  governance?: Governance;
}

export interface Replay {
  /** As far as it is good. */
  chain: Chain;
  warnings: string[];
  fault?: RejectedError;
}

/** Gives the verified receipt at a place in the chain, for a caller who may have read it before. */
type Reader = (index: number) => Promise<Receipt>;

export function linesOf(receipts: Receipts): { jws: string; place: string }[] {
  const lines = (typeof receipts === "string" ? receipts.split(/\r\n?|\n/) : receipts)
    .map((line, index) => ({ jws: line.trim(), place: `line ${index + 1}` }))
    .filter(({ jws }) => jws !== "");
  if (lines.length <= MAX_RECEIPTS) return lines;
  throw new InputError("CHAIN_TOO_LONG", `a chain holds at most ${MAX_RECEIPTS} receipts`);
}

/** JEP §4.4.4, without a time window. It stops at the first invalid receipt, and throws for one that it cannot read. */
export async function replay(receipts: Receipts, options: ChainOptions, reader?: Reader): Promise<Replay> {
  const lines = linesOf(receipts);
  const governance = options.governance && parseGovernance(options.governance);
  const read = await Promise.allSettled(
    lines.map(({ jws }, index) => reader?.(index) ?? readReceipt(jws, options)),
  );
  const chain = emptyChain(governance);
  const warnings: string[] = [];
  try {
    for (const [index, { place }] of lines.entries()) {
      at(place, () => {
        const result = read[index] as PromiseSettledResult<Receipt>;
        if (result.status === "rejected") throw result.reason;
        step(chain, result.value, (_, message) => warnings.push(`${place}: ${message}`));
      });
    }
    return { chain, warnings };
  } catch (error) {
    if (!(error instanceof RejectedError)) throw error;
    // The refused receipt may have been applied in part.
    const good = emptyChain(governance);
    for (const receipt of chain.receipts) step(good, receipt, () => undefined);
    return { chain: good, warnings, fault: error };
  }
}

/** The state of a chain that must be valid. */
export async function loadChain(receipts: Receipts, options: ChainOptions, reader?: Reader): Promise<Chain> {
  const { chain, fault } = await replay(receipts, options, reader);
  if (fault) throw fault;
  return chain;
}
