import { zeroAddress, zeroHash } from "viem";
import { z } from "zod";
import type { Connection } from "../../chain/connection";
import { logPages } from "../../chain/logs";
import { amount, quantity, toQuantity, type Block, type RawLog } from "../../chain/rpc-values";
import { bytes32Schema, bytesSchema } from "../../chain/values";
import type { Hex } from "../../core/checkpoint";
import { UnavailableError } from "../../core/errors";
import type { Build } from "./build";
import type { ChainSource, EventBlock } from "./indexer";
import type { Handler } from "./runtime/mapping";
import type { BlockPointer } from "./store/store";

/** How many blocks are fetched at once. */
const GROUP = 8;

// Chains leave out various fields that Ethereum has.
const anyHash = bytes32Schema.default(zeroHash);
const anyAmount = amount.nullish().transform((value) => value ?? 0n);

const fullBlock = z
  .object({
    hash: bytes32Schema,
    parentHash: bytes32Schema,
    sha3Uncles: anyHash,
    miner: bytesSchema.default(zeroAddress),
    stateRoot: anyHash,
    transactionsRoot: anyHash,
    receiptsRoot: anyHash,
    number: amount,
    gasUsed: anyAmount,
    gasLimit: anyAmount,
    timestamp: amount,
    difficulty: anyAmount,
    totalDifficulty: anyAmount,
    size: amount.nullish(),
    baseFeePerGas: amount.nullish(),
    transactions: z.array(
      z.object({
        hash: bytes32Schema,
        transactionIndex: quantity,
        from: bytesSchema,
        to: bytesSchema.nullish(),
        value: anyAmount,
        gas: anyAmount,
        gasPrice: anyAmount,
        // Decoded once, since one large transaction may emit thousands of events.
        input: bytesSchema.default("0x").transform((hex) => Buffer.from(hex.slice(2), "hex")),
        nonce: anyAmount,
      }),
    ),
  })
  .nullable();

/** The events of a network's contracts, read from its RPC nodes. */
export class RpcSource implements ChainSource {
  readonly #connection: Connection;
  readonly #handlers = new Map<Hex, Map<Hex, Handler>>();
  #deployed = false;

  constructor(connection: Connection, build: Build) {
    this.#connection = connection;
    for (const [contract, handlers] of build.handlers) {
      this.#handlers.set(connection.network.contracts[contract].toLowerCase() as Hex, handlers);
    }
  }

  async head(): Promise<BlockPointer> {
    const head = await this.#connection.head();
    // A wrong address would otherwise look like a contract that nobody uses.
    for (const address of this.#deployed ? [] : this.#handlers.keys()) {
      if (await this.#connection.hasCode(address, { blockNumber: head.number })) continue;
      throw new UnavailableError(
        "NO_CONTRACT",
        `the chain has no contract at ${address}; check the network file`,
      );
    }
    this.#deployed = true;
    return pointerOf(head);
  }

  async hashAt(number: number): Promise<Hex> {
    return (await this.#connection.block(number)).hash;
  }

  async *read(fromBlock: number, toBlock: number): AsyncGenerator<EventBlock[]> {
    const query = { address: [...this.#handlers.keys()], fromBlock, toBlock };
    for await (const { logs, last } of logPages(this.#connection, query)) {
      const byBlock = new Map<number, RawLog[]>();
      for (const log of logs) {
        if (!byBlock.has(log.blockNumber)) byBlock.set(log.blockNumber, []);
        byBlock.get(log.blockNumber)?.push(log);
      }
      const blocks = [...byBlock];
      for (let start = 0; start < blocks.length; start += GROUP) {
        yield await Promise.all(
          blocks.slice(start, start + GROUP).map((entry) => this.#eventBlock(...entry)),
        );
      }
      if (!byBlock.has(last.number)) yield [{ pointer: pointerOf(last), events: [] }];
    }
  }

  async #eventBlock(number: number, logs: RawLog[]): Promise<EventBlock> {
    const block = await this.#connection.ask(fullBlock, "eth_getBlockByNumber", toQuantity(number), true);
    const changed = (): Error =>
      new UnavailableError("STALE_NODE", `block ${number} changed while it was read`);
    if (!block) throw changed();
    const transactions = new Map(block.transactions.map((transaction) => [transaction.hash, transaction]));
    const events = logs.flatMap((log) => {
      const transaction = transactions.get(log.transaction);
      if (log.blockHash !== block.hash || !transaction) throw changed();
      const handler = this.#handlers.get(log.address)?.get(log.topics[0] ?? "0x");
      return handler ? [{ handler, event: { log, block, transaction } }] : [];
    });
    const { hash, parentHash, timestamp } = block;
    return { pointer: { number, hash, parentHash, timestamp: Number(timestamp) }, events };
  }
}

function pointerOf({ number, hash, parentHash, time }: Block): BlockPointer {
  return { number, hash, parentHash, timestamp: time / 1_000 };
}
