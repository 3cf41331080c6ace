import { decodeFunctionResult } from "viem";
import { AnchorClient } from "../chain/anchor";
import { anchorsIn, directAnchorsIn } from "../chain/anchor-events";
import { Connection } from "../chain/connection";
import { ABIS, eventsOf, topicOf } from "../chain/contracts";
import { nameOf, OUTCOMES, type Outcome } from "../chain/enums";
import { readLogs } from "../chain/logs";
import { amount, quantity, toQuantity, type Block, type Receipt } from "../chain/rpc-values";
import type { ContractCall } from "../chain/submitter";
import type { Checkpoint, Hex } from "../core/checkpoint";
import { UnavailableError } from "../core/errors";
import type { Config } from "./options";
import type { Row } from "./store/tables";

/** What the contract keeps of a log's latest anchor. */
export type LogHead = Omit<Checkpoint, "sealedAt">;

export interface ChainLog extends Pick<Row<"logs">, "signer" | "standing"> {
  head: LogHead | null;
  blockNumber: number;
}

export interface ChainEvents {
  anchors: Row<"anchors">[];
  direct: { root: string; block_number: number; transaction_hash: Hex }[];
  /** The logs whose state may have changed. A revocation can bear on any. */
  touched: Hex[] | "all";
}

export const NO_EVENTS: ChainEvents = { anchors: [], direct: [], touched: [] };

const LOG_EVENTS = ["CheckpointAnchored", "SignerAppointed", "LogClosed"] as const;

/** The chain, as the relayer asks it. */
export class Node {
  readonly connection: Connection;
  readonly #from: Hex;

  constructor({ network, account, rpcUrls, now }: Config, signal: AbortSignal) {
    this.connection = new Connection(network, { rpcUrls, now, signal });
    this.#from = account.address;
  }

  async log(id: Hex, head?: Block): Promise<ChainLog | undefined> {
    const blockNumber = (head ?? (await this.connection.head())).number;
    const log = await new AnchorClient(this.connection).log(id, { blockNumber });
    if (!log) return undefined;
    const standing = log.closed ? "closed" : log.revoked ? "revoked" : "open";
    return { signer: log.signer.toLowerCase() as Hex, standing, head: log.head ?? null, blockNumber };
  }

  async events(fromBlock: number, toBlock: number): Promise<ChainEvents> {
    const { network } = this.connection;
    const ofLogs = LOG_EVENTS.map((name) => topicOf("anchor", name));
    const revoked = topicOf("keys", "KeyRevoked");
    const logs = await readLogs(this.connection, {
      address: [network.contracts.anchor, network.contracts.keys],
      topics: [[...ofLogs, topicOf("anchor", "TMLBatch"), topicOf("anchor", "DirectAnchored"), revoked]],
      fromBlock,
      toBlock,
    });
    // Each anchor comes with a TMLBatch, whose time saves a request for the block.
    const batches = eventsOf(network, "anchor", "TMLBatch", logs);
    const times = new Map(batches.map(({ args, log }) => [log.blockNumber, Number(args.timestamp) * 1_000]));
    const anchors = anchorsIn(network, logs).map((anchor): Row<"anchors"> => {
      const anchored_at = times.get(anchor.blockNumber);
      if (anchored_at === undefined)
        throw new UnavailableError("EVENTS_MISSING", "the node left out an event");
      return {
        log_id: anchor.logId,
        size: anchor.size,
        previous_size: anchor.previousSize,
        root: anchor.root,
        lit: anchor.lit ? 1 : 0,
        block_number: anchor.blockNumber,
        block_hash: anchor.blockHash,
        transaction_hash: anchor.transaction,
        anchored_at,
      };
    });
    const direct = directAnchorsIn(network, logs).map(({ root, blockNumber, transaction }) => ({
      root,
      block_number: blockNumber,
      transaction_hash: transaction,
    }));
    if (logs.some(({ topics }) => topics[0] === revoked)) return { anchors, direct, touched: "all" };
    const touched = logs.flatMap(({ topics: [name, id] }) =>
      name && id && ofLogs.includes(name) ? [id] : [],
    );
    return { anchors, direct, touched };
  }

  /** The last final block, or -1. */
  finalNumber(head: Block): Promise<number> {
    const { finality } = this.connection.network;
    if (finality === "finalized") return this.connection.finalBlockNumber();
    return Promise.resolve(Math.max(-1, head.number - finality.depth));
  }

  /** How many of an account's transactions are mined as of `head`. A node's pool is never asked. */
  nonce(account: Hex, head: Block): Promise<number> {
    return this.connection.ask(quantity, "eth_getTransactionCount", account, toQuantity(head.number));
  }

  balance(): Promise<bigint> {
    return this.connection.ask(amount, "eth_getBalance", this.#from, "latest");
  }

  /** From `eth_gasPrice`, which every node has. */
  async priorityFee({ baseFeePerGas = 0n }: Block): Promise<bigint> {
    const price = await this.connection.ask(amount, "eth_gasPrice");
    return price > baseFeePerGas ? price - baseFeePerGas : 0n;
  }

  /** A receipt from the chain that ends in `head`. Nodes can keep those of orphaned blocks for a while. */
  async receipt(hash: Hex, head: Block): Promise<Receipt | undefined> {
    const receipt = await this.connection.receipt(hash);
    if (!receipt || receipt.blockNumber > head.number) return undefined;
    const block =
      receipt.blockNumber === head.number ? head : await this.connection.block(receipt.blockNumber);
    return block.hash === receipt.blockHash ? receipt : undefined;
  }

  /** Gives it to every node, since one may take a transaction and never pass it on. */
  async broadcast(raw: Hex): Promise<void> {
    await this.connection.nodes.poll((node, signal) => node.call(["eth_sendRawTransaction", raw], signal));
  }

  /** Throws `RejectedError` if the call would revert. */
  simulate(call: ContractCall, head?: Block): Promise<Hex> {
    return this.connection.call({ ...call, from: this.#from }, { blockNumber: head?.number });
  }

  /** What would become of each checkpoint in a call of `anchorCheckpoints`. */
  async outcomes(call: ContractCall): Promise<Outcome[]> {
    const data = await this.simulate(call);
    const outcomes = decodeFunctionResult({ abi: ABIS.anchor, functionName: "anchorCheckpoints", data });
    return outcomes.map((outcome) => nameOf(OUTCOMES, outcome));
  }

  estimate(call: ContractCall): Promise<number> {
    return this.connection.estimateGas({ ...call, from: this.#from });
  }
}
