import type { ProfileRecord } from "../chain/profiles";
import type { Check, CheckStatus } from "../core/check";
import type { Hex } from "../core/checkpoint";
import type { Proof } from "../core/proof";
import type { AttestedBlock } from "../ots/verify";

/** The anchor that the verifier found on its own chain. */
export interface FoundAnchor {
  chainId: number;
  blockNumber: number;
  transaction: Hex;
  /** The block's time, by which the evidence existed. */
  time: string;
  /** The log's owner, or whoever sent a direct anchor. */
  publisher: Hex;
  /** For a witnessed anchor. */
  lantern?: "LIT" | "DIM";
}

/** The model to which a record's log is linked, and its profile at the record's time. */
export interface ModelInForce {
  id: Hex;
  name: string;
  profile?: ProfileRecord;
}

/** What a proof was found to show. */
export interface Verdict {
  kind: Proof["kind"];
  /** The worst status among the checks. */
  status: CheckStatus;
  /** What the proof asserts, in a sentence. It holds only if `status` is `verified`. */
  claim: string;
  checks: Check[];
  /** Facts that a reader should weigh, and which do not change the status. */
  warnings: string[];
  /** Whether any check rests on a test chain, and so is no evidence. */
  testChain: boolean;
  /** Set when the proof shows that a root existed, and nothing of its author or history. */
  existenceOnly?: true;
  logId?: Hex;
  anchor?: FoundAnchor;
  bitcoin?: AttestedBlock;
  model?: ModelInForce;
}

/** One part of a verdict. */
export type Findings = Partial<Omit<Verdict, "kind" | "status" | "testChain">>;

export function finding(name: string, status: CheckStatus, reason: string): Findings {
  return { checks: [{ name, status, reason }] };
}

/** Joins parts, keeping the checks and warnings of each. */
export function combine(...parts: Findings[]): Findings & Pick<Verdict, "checks" | "warnings"> {
  return {
    ...parts.reduce((all, part) => ({ ...all, ...part }), {}),
    checks: parts.flatMap(({ checks = [] }) => checks),
    warnings: parts.flatMap(({ warnings = [] }) => warnings),
  };
}
