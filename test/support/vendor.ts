import { openLog } from "../../src/chain/anchor";
import { signCheckpoint } from "../../src/chain/checkpoints";
import { logId } from "../../src/chain/ids";
import type { Network } from "../../src/chain/network";
import { randomSigner, type Signer } from "../../src/chain/signer";
import { toHex, utf8ToBytes } from "../../src/core/bytes";
import type { Checkpoint, Hex } from "../../src/core/checkpoint";
import { MemoryTree } from "../../src/core/tree";
import { proveConsistency } from "../../src/core/tree-proof";
import type { RelayerClient, SubmitOptions } from "../../src/relayer/client";

/** A vendor's log in memory, with made-up entries. Two of them with different `history` are forks. */
export class Vendor {
  readonly id: Hex;
  readonly tree = new MemoryTree();
  latest: Checkpoint = { size: 0, root: "", batch: 0, records: 0, pauses: 0, sealedAt: 0 };

  constructor(
    readonly network: Network,
    readonly owner: Signer = randomSigner(),
    public signer: Signer = randomSigner(),
    readonly history = "true",
  ) {
    this.id = logId(owner.address, "test");
  }

  /** The write that opens the log. */
  get opening() {
    return openLog({ name: "test", signer: this.signer.address });
  }

  /** Another history of the same log, from its start. */
  fork() {
    return new Vendor(this.network, this.owner, this.signer, "false");
  }

  /** Adds a batch of `records` and its seal. */
  seal(records = 2, pauses = 0) {
    const { tree, latest } = this;
    for (let n = 0; n <= records; n++) tree.append(utf8ToBytes(`${this.id} ${this.history} ${tree.size}`));
    return (this.latest = {
      size: tree.size,
      root: toHex(tree.root()),
      batch: latest.batch + 1,
      records: latest.records + records,
      pauses: latest.pauses + pauses,
      sealedAt: tree.size,
    });
  }

  sign(checkpoint = this.latest) {
    return signCheckpoint(this.network, this.signer, { ...checkpoint, logId: this.id });
  }

  prove(from: number, to = this.latest.size) {
    return from === 0 ? [] : proveConsistency(this.tree, from, to);
  }

  async submit(relayer: RelayerClient, checkpoint = this.latest, options?: SubmitOptions) {
    return relayer.submitCheckpoint(
      await this.sign(checkpoint),
      (from) => this.prove(from, checkpoint.size),
      options,
    );
  }
}
