/** EIP-1559 fees, in wei for a unit of gas. */
export interface Fees {
  maxFeePerGas: bigint;
  maxPriorityFeePerGas: bigint;
}

/** What the chain asks now. */
export interface Market {
  baseFee: bigint;
  priorityFee: bigint;
}

const least = (a: bigint, b: bigint): bigint => (a < b ? a : b);
const most = (a: bigint, b: bigint): bigint => (a > b ? a : b);

/** Leaves room for the base fee to double. */
export function firstFees({ baseFee, priorityFee }: Market, cap: bigint): Fees {
  const maxFeePerGas = least(2n * baseFee + priorityFee, cap);
  return { maxFeePerGas, maxPriorityFeePerGas: least(priorityFee, maxFeePerGas) };
}

/** Nodes take a replacement only if both fields rise by 10%. This adds 12.5%, rounded up, and 1 to 0. */
function raise(fee: bigint): bigint {
  return fee + fee / 8n + 1n;
}

/** The fees of a replacement, or nothing if the cap leaves no room for one that a node would take. */
export function replacementFees(last: Fees, market: Market, cap: bigint): Fees | undefined {
  if (raise(last.maxFeePerGas) > cap) return undefined;
  const wanted = firstFees(market, cap);
  return {
    maxFeePerGas: most(raise(last.maxFeePerGas), wanted.maxFeePerGas),
    maxPriorityFeePerGas: most(raise(last.maxPriorityFeePerGas), wanted.maxPriorityFeePerGas),
  };
}
