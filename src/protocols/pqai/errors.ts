import { RejectedError } from "../../core/errors";

/** The error codes of PQAI §12. */
export const ERROR_CODES = [
  "E_MODEL_HASH_MISMATCH",
  "E_CONFIG_HASH_MISMATCH",
  "E_PROFILE_INVALID",
  "E_PROFILE_EXPIRED",
  "E_FINGERPRINT_INVALID",
  "E_FINGERPRINT_EXPIRED",
  "E_FINGERPRINT_MISMATCH",
  "E_RUNTIME_INVALID",
  "E_RUNTIME_STALE",
  "E_RUNTIME_COMPROMISED",
  "E_TICK_INVALID",
  "E_DRIFT_WARNING",
  "E_DRIFT_CRITICAL",
  "E_PROMPT_EXPIRED",
  "E_PROMPT_INVALID",
  "E_PROMPT_REQUIRES_CONSENT",
  "E_EXPORTER_MISMATCH",
  "E_TRANSPORT_INVALID",
  "E_TRANSPORT_REPLAY",
] as const;

export type ErrorCode = (typeof ERROR_CODES)[number];

/** A PQAI predicate failed. The message never quotes a prompt or a model's answer. */
export class PqaiError extends RejectedError {
  declare readonly code: ErrorCode;

  // oxlint-disable-next-line no-useless-constructor -- it narrows the code
  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(code, message, options);
  }
}

/** A failed predicate as a value. */
export interface Fault {
  code: ErrorCode;
  reason: string;
}

/** The fault that a `PqaiError` stands for. Any other error is thrown on. */
export function asFault(error: unknown): Fault {
  if (error instanceof PqaiError) return { code: error.code, reason: error.message };
  throw error;
}

export function raise({ code, reason }: Fault): never {
  throw new PqaiError(code, reason);
}
