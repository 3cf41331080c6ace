import type { Hex } from "../core/checkpoint";

/** A call to a contract, with no value attached. */
export interface ContractCall {
  to: Hex;
  data: Hex;
}

/** Where a call was mined. */
export interface Submission {
  transaction: Hex;
  blockNumber: number;
}

/** Gets calls mined: a funded account pays for any call, and a relayer for signed ones. */
export interface Submitter {
  /** The account that the contracts see as the sender. A relayer's client has none. */
  readonly address?: Hex;
  /**
   * Resolves once the call is mined and has succeeded. Throws `RejectedError` if the contract refuses it,
   * and `UnavailableError` if the outcome is not known.
   */
  submit(call: ContractCall): Promise<Submission>;
}
