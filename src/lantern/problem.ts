import { chainLabel, type Network } from "../chain/network";
import { InputError, messageOf, RejectedError, TmlError, UnavailableError } from "../core/errors";

export interface Failure {
  network: Network;
  error: unknown;
}

/**
 * Throws one error that tells of every failure, if there is any. A refusal outranks bad input, which
 * outranks an outage. `advice` is added where waiting may help.
 */
export function throwWorst(failures: readonly Failure[], advice?: string): void {
  const [worst] = [RejectedError, InputError, UnavailableError, Object].flatMap((kind) =>
    failures.filter(({ error }) => error instanceof kind),
  );
  if (!worst) return;
  const { error } = worst;
  if (!(error instanceof TmlError)) throw error;
  const lines = new Set([worst, ...failures].map(describe));
  if (error instanceof UnavailableError) {
    throw new UnavailableError(error.code, [...lines, advice ?? []].flat().join("; "), { cause: error });
  }
  const Kind = error instanceof RejectedError ? RejectedError : InputError;
  throw new Kind(error.code, [...lines].join("; "), { cause: error });
}

export function describe({ network, error }: Failure): string {
  return `${chainLabel(network)}: ${messageOf(error)}`;
}

export function codeOf(error: unknown): string {
  return error instanceof TmlError ? error.code : "INTERNAL";
}
