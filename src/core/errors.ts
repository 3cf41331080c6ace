/** Base of every error that this package raises. `code` is stable; `message` is for people. */
export abstract class TmlError extends Error {
  readonly code: string;

  constructor(code: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = new.target.name;
    this.code = code;
  }
}

/** The caller's argument or file is wrong. Commands exit with 2. */
export class InputError extends TmlError {}

/** The input is well formed and the answer is no: invalid, damaged or denied. Commands exit with 1. */
export class RejectedError extends TmlError {}

/** No answer can be had now, and a later try may work. Commands exit with 3. */
export class UnavailableError extends TmlError {}

/** The message of anything that was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Runs `work`, and starts the message of any error of ours with `place`, such as `a.jsonl, line 3`. */
export function at<T>(place: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof TmlError) error.message = `${place}: ${error.message}`;
    throw error;
  }
}
