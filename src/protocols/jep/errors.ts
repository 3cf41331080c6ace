import { InputError, RejectedError } from "../../core/errors";

/** The codes of JEP §4.6, and three for faults to which the draft gives none. */
export type JepCode =
  | "INVALID_SIGNATURE"
  | "BROKEN_CHAIN"
  | "UNAUTHORIZED_DELEGATION"
  | "INVALID_TERMINATION"
  | "PAYLOAD_ERASED"
  | "CHAIN_TOO_DEEP"
  | "EXPIRED_RECEIPT"
  | "DISPUTED"
  | "RESOLUTION_REQUIRED"
  | "WRONG_TYPE"
  | "REPLAYED_RECEIPT"
  | "BAD_EXTENSION";

/** The "parse error" of JEP F.6. */
export const MALFORMED = "MALFORMED_RECEIPT";

export function reject(code: JepCode, message: string): never {
  throw new RejectedError(code, message);
}

export function malformed(message: string): never {
  throw new InputError(MALFORMED, message);
}

/**
 * Reports something that the draft lets pass, but that leaves responsibility unclear. An audit warns of it.
 * A new receipt is refused for it.
 */
export type Doubt = (code: JepCode, message: string) => void;
