import type { ZodType } from "zod";
import type { Hex } from "../core/checkpoint";
import { UnavailableError } from "../core/errors";
import { chainLabel, isLocalChain, type Network } from "./network";
import { NodePool } from "./node-pool";
import { asRevert } from "./revert";
import type { RpcCall, RpcNode, RpcOptions } from "./rpc-node";
import { blockOrNull, quantity, readAnswer, receiptOrNull, toQuantity } from "./rpc-values";
import type { Block, Receipt } from "./rpc-values";
import type { ContractCall } from "./submitter";
import { bytesSchema } from "./values";

export interface ConnectionOptions extends RpcOptions {
  /** Nodes to ask before those of the network file, such as a provider's URL with an API key in it. */
  rpcUrls?: string[];
  /** The clock, in milliseconds. */
  now?: () => number;
}

export interface ReadOptions {
  /** Default: the newest block, from a node that is not stale. */
  blockNumber?: number;
  /**
   * The answer depends on the time. An idle local chain's newest block may be old, so there the next block is
   * asked instead.
   * @internal
   */
  present?: boolean;
}

/**
 * The EVM chain of a network file. It fails over between nodes, checks each one's chain id, and refuses to
 * answer from a stale one. A revert is a `RejectedError`, and every other failure an `UnavailableError`.
 * It holds nothing that needs closing.
 *
 * @example
 * const connection = new Connection(await readNetwork("network.json"));
 * const { number } = await connection.head();
 */
export class Connection {
  readonly now: () => number;
  /** @internal */
  readonly nodes: NodePool;
  readonly #signal?: AbortSignal;
  #newest?: Block;

  constructor(
    readonly network: Network,
    { rpcUrls = [], now = Date.now, ...options }: ConnectionOptions = {},
  ) {
    const urls = new Set([...rpcUrls, network.rpcUrl ?? [], network.fallbackRpcUrls].flat());
    this.nodes = new NodePool([...urls], network.chainId, { ...options, now });
    this.now = now;
    this.#signal = options.signal;
  }

  /** Any JSON-RPC method, with its answer unchecked. If the node refuses, the code is `RPC_ERROR`. */
  request<T>(...call: RpcCall): Promise<T> {
    return this.nodes.first((node) => node.call<T>(call).catch(rethrow));
  }

  /**
   * As `request`, with the answer checked against `schema`.
   * @internal
   */
  ask<T>(schema: ZodType<T>, ...call: RpcCall): Promise<T> {
    return this.nodes.first(async (node) =>
      readAnswer(schema, await node.call(call).catch(rethrow), node.origin),
    );
  }

  /**
   * The newest block that any node has. It throws `STALE_NODE` if that is older than the network allows, or
   * behind one that this connection has seen.
   */
  async head(): Promise<Block> {
    // The backends of one provider differ by a block or two, so one stale answer is not the last word.
    for (let tries = 1; ; tries++) {
      try {
        const heads = await this.nodes.poll((node, signal) => this.#freshHead(node, signal));
        const head = heads.reduce((a, b) => (b.number > a.number ? b : a));
        if (!this.#isBehind(head, this.#newest)) this.#newest = head;
        return head;
      } catch (error) {
        if (!(error instanceof UnavailableError) || error.code !== "STALE_NODE" || tries === 3) throw error;
        await this.#pause(100 * tries);
      }
    }
  }

  /** The block of that number. If no node has it, it throws `STALE_NODE`. */
  block(number: number): Promise<Block> {
    return this.nodes.first((node) => blockOf(node, toQuantity(number)));
  }

  /** The newest block that is final by the network's rule, or -1 if none is. */
  async finalBlockNumber(): Promise<number> {
    const { finality } = this.network;
    if (finality !== "finalized") return Math.max(-1, (await this.head()).number - finality.depth);
    return (await this.nodes.first((node) => blockOf(node, "finalized"))).number;
  }

  /** Whether a block is final, and still the one with that hash if one is given. */
  async isFinal({ blockNumber, blockHash }: { blockNumber: number; blockHash?: Hex }): Promise<boolean> {
    if (blockNumber > (await this.finalBlockNumber())) return false;
    return blockHash === undefined || (await this.block(blockNumber)).hash === blockHash;
  }

  /**
   * Settles which block to read, so that several reads agree.
   * @internal
   */
  async pin({ blockNumber, present }: ReadOptions = {}): Promise<ReadOptions> {
    if (blockNumber !== undefined) return { blockNumber };
    const { number } = await this.head();
    return present && isLocalChain(this.network) ? { present } : { blockNumber: number };
  }

  /** Runs a call without sending it. It names a block, which a node that lags must refuse. */
  async call({ from, to, data }: ContractCall & { from?: Hex }, options?: ReadOptions): Promise<Hex> {
    return this.ask(bytesSchema, "eth_call", { from, to, data }, await this.#tag(options));
  }

  /** @internal */
  estimateGas({ from, to, data }: ContractCall & { from: Hex }): Promise<number> {
    return this.ask(quantity, "eth_estimateGas", { from, to, data });
  }

  /** Whether a contract is deployed at `address`. */
  async hasCode(address: Hex, options?: ReadOptions): Promise<boolean> {
    return (await this.ask(bytesSchema, "eth_getCode", address, await this.#tag(options))) !== "0x";
  }

  /** A transaction's receipt, or `undefined` while no node knows it as mined. */
  async receipt(transaction: Hex): Promise<Receipt | undefined> {
    const receipts = await this.nodes.poll(async (node, signal) =>
      readAnswer(
        receiptOrNull,
        await node.call(["eth_getTransactionReceipt", transaction], signal),
        node.origin,
      ),
    );
    return receipts.find((receipt) => receipt !== null);
  }

  /**
   * Asks `look` until it gives something, through outages. Gives `undefined` after `timeoutMs`.
   * @internal
   */
  async until<T>(look: () => Promise<T | undefined>, timeoutMs: number): Promise<T | undefined> {
    for (let waited = 0, step = 20, start = this.now(); ; waited += step, step = Math.min(2 * step, 2_000)) {
      const found = await look().catch((error: unknown) => {
        if (error instanceof UnavailableError) return undefined;
        throw error;
      });
      if (found !== undefined || Math.max(waited, this.now() - start) >= timeoutMs) return found;
      await this.#pause(step);
    }
  }

  async #tag(options?: ReadOptions): Promise<string> {
    const { blockNumber } = await this.pin(options);
    return blockNumber === undefined ? "pending" : toQuantity(blockNumber);
  }

  async #pause(milliseconds: number): Promise<void> {
    if (this.#signal?.aborted) throw new UnavailableError("CANCELLED", "cancelled");
    await new Promise((resolve) => setTimeout(resolve, milliseconds));
  }

  /** A lower block that was made later belongs to a reorganisation, not to a node that lags. */
  #isBehind(head: Block, newest: Block | undefined): boolean {
    return newest !== undefined && head.number < newest.number && head.time <= newest.time;
  }

  async #freshHead(node: RpcNode, signal: AbortSignal): Promise<Block> {
    const { network } = this;
    const seen = this.#newest;
    const head = await blockOf(node, "latest", signal);
    const age = Math.round((this.now() - head.time) / 1_000);
    // A local chain mines only on demand, so its head may be of any age.
    if (age > (network.maxHeadAgeSeconds ?? (isLocalChain(network) ? Infinity : 300))) {
      throw staleNode(node, `its newest block is ${age} s old (or this machine's clock is wrong)`);
    }
    if (this.#isBehind(head, seen) || head.number < network.startBlock) {
      const reached = Math.max(seen?.number ?? 0, network.startBlock);
      throw staleNode(
        node,
        `it is at block ${head.number}, and ${chainLabel(network)} has reached ${reached}`,
      );
    }
    return head;
  }
}

export function staleNode({ origin }: RpcNode, reason: string): UnavailableError {
  return new UnavailableError("STALE_NODE", `${origin} is stale: ${reason}`);
}

async function blockOf(node: RpcNode, tag: string, signal?: AbortSignal): Promise<Block> {
  const answer = await node.call(["eth_getBlockByNumber", tag, false], signal);
  const block = readAnswer(blockOrNull, answer, node.origin);
  if (block) return block;
  throw staleNode(node, `it has no block ${tag.startsWith("0x") ? Number(tag) : `tagged ${tag}`}`);
}

function rethrow(error: unknown): never {
  throw asRevert(error) ?? error;
}
