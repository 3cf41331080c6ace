import { signCheckpoint, type ProvedCheckpoint } from "../chain/checkpoints";
import type { Deployment } from "../chain/contracts";
import { logId } from "../chain/ids";
import { randomSigner, type Signer } from "../chain/signer";
import { toHex, utf8ToBytes } from "../core/bytes";
import type { Hex } from "../core/checkpoint";
import { MemoryTree } from "../core/tree";
import { proveConsistency } from "../core/tree-proof";

/** A made-up vendor's log. Its tree is real, so the contract takes its proofs, but its leaves are only labels. */
export class ExampleLog {
  readonly id: Hex;
  signer: Signer = randomSigner();
  readonly #tree = new MemoryTree();
  readonly #counts = { batch: 0, records: 0, pauses: 0 };

  constructor(
    readonly name: string,
    readonly owner: Signer = randomSigner(),
  ) {
    this.id = logId(owner.address, name);
  }

  /** Adds a batch of at least one record, and gives its checkpoint with the proof from the previous one. */
  async grow(
    deployment: Deployment,
    { records, pauses, sealedAt }: { records: number; pauses: number; sealedAt: number },
  ): Promise<ProvedCheckpoint> {
    const tree = this.#tree;
    const from = tree.size;
    // One leaf more, for the seal.
    while (tree.size <= from + records) tree.append(utf8ToBytes(`${this.name}, entry ${tree.size}`));
    this.#counts.batch++;
    this.#counts.records += records;
    this.#counts.pauses += pauses;
    const head = { ...this.#counts, logId: this.id, size: tree.size, root: toHex(tree.root()), sealedAt };
    const proof = from === 0 ? [] : proveConsistency(tree, from, tree.size).map(toHex);
    return { checkpoint: await signCheckpoint(deployment, this.signer, head), from, proof };
  }
}
