import { AnchorClient, type LogState } from "../chain/anchor";
import type { Anchor } from "../chain/anchor-events";
import { chainLabel } from "../chain/network";
import type { Hex } from "../core/checkpoint";
import { TmlError } from "../core/errors";
import { AnchorStore, type StoredAnchor } from "./anchor-store";
import { holds } from "./history";
import type { Lane } from "./lane";

type TrackerLane = Pick<Lane, "dir" | "network" | "connection" | "reader" | "notify"> &
  Partial<Pick<Lane, "relayer">>;

/**
 * Keeps the stored receipts of one log equal to what one chain says. Every receipt is read from the chain's
 * own events; the relayer only says in which blocks to look.
 */
export class AnchorTracker {
  readonly store: AnchorStore;
  readonly #client: AnchorClient;

  constructor(
    private readonly lane: TrackerLane,
    private readonly logId: Hex,
  ) {
    this.store = new AnchorStore(lane.dir, logId, lane.network.chainId);
    this.#client = new AnchorClient(lane.connection);
  }

  /** The log as the chain has it now, and the number of the block that says so. */
  async look(): Promise<{ state?: LogState; blockNumber: number }> {
    const { number: blockNumber } = await this.lane.connection.head();
    return { state: await this.#client.log(this.logId, { blockNumber }), blockNumber };
  }

  /** Stores the anchors up to a block, as far as they agree with the ledger. */
  async update({ state, blockNumber }: { state?: LogState; blockNumber: number }): Promise<void> {
    const { connection, reader } = this.lane;
    // Asked first: a block that is final now, and in the chain after that, stays in it.
    const finalBlock = await connection.finalBlockNumber();
    const { settled, standing } = await this.#standingReceipts();
    const found = await this.#anchorsAfter(standing.at(-1) ?? settled, state?.head?.size ?? 0, blockNumber);
    await reader.refresh();
    const foreign = found.findIndex((anchor) => !holds(reader, anchor));
    const receipts = [...standing, ...found.slice(0, foreign === -1 ? undefined : foreign)].map((anchor) =>
      receiptOf(anchor, anchor.blockNumber <= finalBlock),
    );
    for (const { size, blockNumber: block } of await this.store.replaceAbove(settled?.size ?? 0, receipts)) {
      this.#tell(
        "warning",
        "REORGANISED",
        `a reorganisation took the anchor of size ${size} from block ${block}`,
      );
    }
    const newest = receipts.at(-1);
    if (newest && newest.size > (standing.at(-1)?.size ?? 0)) {
      this.#tell("info", "ANCHORED", `anchored up to size ${newest.size}, in ${newest.transaction}`);
    }
  }

  /**
   * The newest final receipt whose block is still in the chain, and the later ones of which that is true.
   * Final ones are checked too, since a network file may call a block final too soon.
   */
  async #standingReceipts(): Promise<{ settled?: StoredAnchor; standing: StoredAnchor[] }> {
    const standing: StoredAnchor[] = [];
    for await (const anchor of this.store.descending()) {
      // A block vouches for all before it.
      const stands =
        standing.length > 0 ||
        (await this.lane.connection.block(anchor.blockNumber)).hash === anchor.blockHash;
      if (stands && anchor.final) return { settled: anchor, standing };
      if (stands) standing.unshift(anchor);
    }
    return { standing };
  }

  async #anchorsAfter(last: StoredAnchor | undefined, headSize: number, toBlock: number): Promise<Anchor[]> {
    const found: Anchor[] = [];
    const reached = (): number => (found.at(-1) ?? last)?.size ?? 0;
    if (reached() >= headSize) return found;
    for (const { blockNumber: block, size } of await this.#hints(reached())) {
      if (size <= reached()) continue;
      const range = { fromBlock: block, toBlock: block };
      for (const anchor of block > toBlock ? [] : await this.#client.anchorsBetween(this.logId, range)) {
        if (anchor.previousSize === reached()) found.push(anchor);
      }
      if (reached() < size) break;
    }
    if (reached() >= headSize) return found;
    const fromBlock = (found.at(-1) ?? last)?.blockNumber;
    return [...found, ...(await this.#client.anchors(this.logId, { above: reached(), fromBlock, toBlock }))];
  }

  async #hints(after: number): Promise<{ blockNumber: number; size: number }[]> {
    try {
      return (await this.lane.relayer?.anchors(this.logId, after)) ?? [];
    } catch (error) {
      if (error instanceof TmlError) return [];
      throw error;
    }
  }

  #tell(level: "info" | "warning", code: string, message: string): void {
    this.lane.notify({ level, code, message: `${chainLabel(this.lane.network)}: ${message}` });
  }
}

function receiptOf(anchor: Omit<StoredAnchor, "final">, final: boolean): StoredAnchor {
  const { previousSize, size, root, chainId, blockNumber, blockHash, transaction } = anchor;
  return { previousSize, size, root, chainId, blockNumber, blockHash, transaction, final };
}
