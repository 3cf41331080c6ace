import { setTimeout as sleep } from "node:timers/promises";
import { signWrite } from "../../src/chain/signed-write";
import { toHex } from "../../src/core/bytes";
import type { Checkpoint } from "../../src/core/checkpoint";
import { TmlError, UnavailableError } from "../../src/core/errors";
import { sha256 } from "../../src/core/sha256";
import { RelayerClient } from "../../src/relayer/client";
import { Vendor } from "../../test/support/vendor";
import type { Random } from "./random";
import type { World } from "./world";

/** A vendor that opens its log, then hands checkpoints and roots to either replica, and notes what is acknowledged. */
export class Client {
  readonly vendor: Vendor;
  readonly checkpoints: Checkpoint[] = [];
  readonly roots: string[] = [];
  /** Refusals that an honest vendor should never get. */
  readonly refusals: string[] = [];
  readonly #relayers: RelayerClient[];

  constructor(
    { network, replicas }: World,
    apiKey: string,
    private readonly random: Random,
  ) {
    this.vendor = new Vendor(network);
    this.#relayers = replicas.map(({ url }) => new RelayerClient(url, { apiKey, callTimeoutMs: 60_000 }));
  }

  get relayer(): RelayerClient {
    return this.#relayers[this.random(0, this.#relayers.length - 1)] as RelayerClient;
  }

  async open(stop: AbortSignal): Promise<void> {
    const { network, opening, owner } = this.vendor;
    const call = await signWrite(network, opening, owner, Date.now() + 86_400_000);
    while (!stop.aborted && !(await this.#acknowledged(this.relayer.submit(call)))) await sleep(500);
  }

  /** It never sends anything twice, so what it was promised is the relayer's alone to keep. */
  async work(stop: AbortSignal): Promise<void> {
    const { vendor, random } = this;
    while (!stop.aborted) {
      const urgent = random(1, 10) === 1;
      const checkpoint = vendor.seal(random(1, 40), Number(urgent));
      const from = this.checkpoints.at(-1)?.size;
      if (await this.#acknowledged(vendor.submit(this.relayer, checkpoint, { urgent, from })))
        this.checkpoints.push(checkpoint);
      const root = toHex(sha256(checkpoint.root));
      if (random(1, 3) === 1 && (await this.#acknowledged(this.relayer.submitRoots([root]))))
        this.roots.push(root);
      await sleep(random(500, 3_000));
    }
  }

  async #acknowledged(request: Promise<unknown>): Promise<boolean> {
    try {
      await request;
      return true;
    } catch (error) {
      if (!(error instanceof TmlError)) throw error;
      // A reorganisation can take away a log's opening until the relayer has sent it again.
      if (!(error instanceof UnavailableError) && error.code !== "UNKNOWN_LOG")
        this.refusals.push(`${error.code}: ${error.message}`);
      return false;
    }
  }
}
