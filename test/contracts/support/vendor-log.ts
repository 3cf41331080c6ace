import { hexlify, toUtf8Bytes, type TypedDataDomain } from "ethers";
import { MemoryTree, treeRoot } from "../../../src/core/tree";
import { proveConsistency } from "../../../src/core/tree-proof";
import { domainOf } from "./signing";
import { logIdOf, NONE, type Account, type System } from "./system";

export interface Checkpoint {
  logId: string;
  size: number;
  root: string;
  batch: number;
  records: number;
  pauses: number;
  sealedAt: number;
}

export interface Submission {
  checkpoint: Checkpoint;
  fromSize: number;
  proof: string[];
  signature: string;
}

const CHECKPOINT_TYPE = {
  Checkpoint: [
    { name: "logId", type: "bytes32" },
    { name: "size", type: "uint64" },
    { name: "root", type: "bytes32" },
    { name: "batch", type: "uint64" },
    { name: "records", type: "uint64" },
    { name: "pauses", type: "uint64" },
    { name: "sealedAt", type: "uint64" },
  ],
};

export function signCheckpoint(key: Account, domain: TypedDataDomain, checkpoint: Checkpoint) {
  return key.signTypedData(domain, CHECKPOINT_TYPE, checkpoint);
}

/** A vendor's tree and counts, in memory. */
export class VendorLog {
  readonly tree = new MemoryTree();
  readonly #counts = { batch: 0, records: 0, pauses: 0 };

  constructor(
    readonly system: System,
    readonly id: string,
    public key: Account = system.signer,
  ) {}

  static async open(system: System, name = "main", owner = system.owner, key = system.signer) {
    await system.anchor.connect(owner).openLog(name, key, NONE);
    return new VendorLog(system, logIdOf(owner, name), key);
  }

  /** Adds a batch. A number stands for that many made-up leaves. */
  seal(records: number | Uint8Array[] = 3, pauses = 0) {
    const leaves =
      typeof records === "number"
        ? Array.from({ length: records }, (_, index) => toUtf8Bytes(`record ${this.tree.size + index}`))
        : records;
    for (const leaf of [...leaves, toUtf8Bytes(`seal ${++this.#counts.batch}`)]) this.tree.append(leaf);
    this.#counts.records += leaves.length;
    this.#counts.pauses += pauses;
    return this;
  }

  rootAt(size = this.tree.size) {
    return hexlify(treeRoot(this.tree, size));
  }

  get checkpoint(): Checkpoint {
    const sealedAt = Date.UTC(2026, 0, 1) + this.#counts.batch;
    return { logId: this.id, size: this.tree.size, root: this.rootAt(), ...this.#counts, sealedAt };
  }

  /** The latest checkpoint with `edits`, signed, and proven from the head on chain unless `from` says otherwise. */
  async submission(edits: Partial<Checkpoint> = {}, from?: number): Promise<Submission> {
    const { anchor } = this.system;
    const fromSize = from ?? Number((await anchor.logOf(this.id)).size);
    const checkpoint = { ...this.checkpoint, ...edits };
    const provable = fromSize > 0 && fromSize <= this.tree.size;
    const proof = provable ? proveConsistency(this.tree, fromSize, this.tree.size).map(hexlify) : [];
    return {
      checkpoint,
      fromSize,
      proof,
      signature: await signCheckpoint(this.key, await domainOf(anchor), checkpoint),
    };
  }

  /** Seals a batch and anchors it. */
  async anchor(records?: number | Uint8Array[], pauses?: number) {
    return this.system.anchor.anchorCheckpoints([await this.seal(records, pauses).submission()]);
  }
}
