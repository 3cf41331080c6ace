import type { Hex, SignedCheckpoint } from "./checkpoint";
import type { Entry } from "./entry";

/** A tree's size and root, in hex. */
export interface Head {
  size: number;
  root: string;
}

/** An audit path, in hex, and the tree whose root it leads to. */
export interface Inclusion extends Head {
  path: string[];
}

/** Where to look for an anchor. A verifier takes it as a hint, and asks only the chain that it trusts. */
export interface AnchorPlace {
  chainId: number;
  blockNumber: number;
  transaction: Hex;
}

interface Versioned<Kind extends string> {
  format: "tml-proof";
  version: 1;
  kind: Kind;
}

/** One entry of a log, with the evidence that anchors it. */
export interface RecordProof extends Versioned<"record"> {
  record: Entry;
  /** The entry's position in the log, from 0. Seals and events count. */
  index: number;
  /** Absent while the ledger has no log on any chain. */
  logId?: Hex;
  /** Against the entry's own batch, or the log as it stands while that batch is open. */
  inclusion: Inclusion;
  /** For each chain, the first witnessed anchor that covers the entry. */
  anchors: (AnchorPlace & Inclusion)[];
  /** `ots` is a `.ots` file in base64, whose digest is `root`. */
  timestamp?: Inclusion & { ots: string };
}

/** That `newer` extends `older` (TML §9.2). */
export interface ConsistencyProof extends Versioned<"consistency"> {
  logId?: Hex;
  older: Head;
  newer: Head;
  path: string[];
}

/** That a bare root existed. It says nothing of who made it, or of any history. */
export interface PooledProof extends Versioned<"pooled"> {
  /** For a stamped file, its SHA-256. */
  root: string;
  /** The root is leaf `index` of a pool, whose own root was anchored directly. */
  anchors: (AnchorPlace & Inclusion & { index: number })[];
  /** A `.ots` file in base64, whose digest is `root`. */
  ots?: string;
}

/** Two signed checkpoints that cannot both be true of one log. */
export interface ConflictProof extends Versioned<"conflict"> {
  checkpoints: [SignedCheckpoint, SignedCheckpoint];
}

export type Proof = RecordProof | ConsistencyProof | PooledProof | ConflictProof;
