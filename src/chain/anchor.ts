import type { Checkpoint, Hex } from "../core/checkpoint";
import { UnavailableError } from "../core/errors";
import { anchorsIn, directAnchorsIn, placeOf } from "./anchor-events";
import type { Anchor, DirectAnchor, EventPlace } from "./anchor-events";
import { toWord } from "./checkpoints";
import type { Connection, ReadOptions } from "./connection";
import { eventsOf, topicOf, view } from "./contracts";
import { addressKeyId, checkName } from "./ids";
import { logPages, readLogs, type BlockRange, type LogQuery } from "./logs";
import { fromSeconds, toUint, unlessZero, ZERO_HASH } from "./values";
import { write, type Write } from "./write";

/** A log as the anchor contract has it. */
export interface LogState {
  id: Hex;
  owner: Hex;
  signer: Hex;
  /** Whether the signer is revoked, or the owner has revoked itself. Such a log takes no checkpoint. */
  revoked: boolean;
  closed: boolean;
  /** For a closed log, how many entries its owner stands by. */
  lastGoodSize?: number;
  predecessor?: Hex;
  successor?: Hex;
  /** The latest anchor, if any. `anchoredAt` is its block's time, in milliseconds. */
  head?: Omit<Checkpoint, "sealedAt"> & { anchoredAt: number };
}

/** Opens a log of the acting account. `predecessor` is a closed log of its own that this one continues. */
export function openLog(log: { name: string; signer: Hex; predecessor?: Hex }): Write {
  return write("anchor", "openLog", [checkName(log.name), log.signer, log.predecessor ?? ZERO_HASH]);
}

/** Replaces a log's signer, as its owner or under `delegation`. */
export function appointSigner(
  logId: Hex,
  signer: Hex,
  { delegation = ZERO_HASH }: { delegation?: Hex } = {},
): Write {
  return write("anchor", "appointSigner", [logId, signer, delegation]);
}

/** Ends a log for good. Its owner disputes the entries from `lastGoodSize` on. */
export function closeLog(logId: Hex, lastGoodSize: number): Write {
  return write("anchor", "closeLog", [logId, toUint(lastGoodSize, "lastGoodSize")]);
}

/** Anchors a bare root (TML §8.2). It has no signed form. */
export function anchorBatch(root: string, batchId: string, status: "LIT" | "DIM"): Write {
  return write("anchor", "anchorBatch", [toWord(root, "root"), batchId, status]);
}

/** Keeps a log's present root where other contracts can read it for ever. It has no signed form. */
export function pinHead(logId: Hex): Write {
  return write("anchor", "pinHead", [logId]);
}

/**
 * Reads logs and their anchors. No answer comes from a stale node.
 *
 * @example
 * const anchor = await new AnchorClient(connection).anchorCovering(logId, 41);
 * const final = anchor !== undefined && (await connection.isFinal(anchor));
 */
export class AnchorClient {
  constructor(readonly connection: Connection) {}

  /** A log's state, or `undefined` if it was never opened. */
  async log(id: Hex, options: ReadOptions = {}): Promise<LogState | undefined> {
    const at = await this.connection.pin(options);
    const log = await view(this.connection, "anchor", "logOf", [id], at);
    const { owner, signer, closed } = log;
    if (!unlessZero(owner)) return undefined;
    const keys = [owner, signer].map((key) => ({ owner, keyId: addressKeyId(key) }));
    const revoked = (await view(this.connection, "keys", "areRevoked", [keys], at)).includes(true);
    const head = {
      size: Number(log.size),
      root: log.root.slice(2),
      batch: Number(log.batch),
      records: Number(log.records),
      pauses: Number(log.pauses),
      anchoredAt: fromSeconds(log.anchoredAt),
    };
    return {
      id,
      owner,
      signer,
      revoked,
      closed,
      lastGoodSize: closed ? Number(log.lastGoodSize) : undefined,
      predecessor: unlessZero(log.predecessor),
      successor: unlessZero(log.successor),
      head: head.size > 0 ? head : undefined,
    };
  }

  /** A log's root at `size`, if that is its head, the head before, or a pinned head. */
  async rootAt(logId: Hex, size: number, options?: ReadOptions): Promise<string | undefined> {
    return unlessZero(
      await view(this.connection, "anchor", "rootAt", [logId, toUint(size, "size")], options),
    )?.slice(2);
  }

  /**
   * A log's anchors in a range of blocks, oldest first. Unlike `anchors`, it cannot tell if one is left out.
   * @internal
   */
  async anchorsBetween(logId: Hex, range: BlockRange): Promise<Anchor[]> {
    return anchorsIn(
      this.connection.network,
      await readLogs(this.connection, this.#anchorQuery(logId, range)),
    );
  }

  /**
   * All of a log's anchors of sizes over `above`, oldest first. They must lead without a gap to the head that
   * the contract has, so a node cannot leave one out. `fromBlock` is where the search starts.
   */
  async anchors(
    logId: Hex,
    { above = 0, ...range }: BlockRange & { above?: number } = {},
  ): Promise<Anchor[]> {
    const anchors: Anchor[] = [];
    for await (const anchor of this.#walk(logId, above, range)) anchors.push(anchor);
    return anchors;
  }

  /**
   * The first anchor that covers the entry at `index`, with its block's time in milliseconds, or `undefined` if
   * none does yet. `blockNumber` is a hint that saves the search, and is not trusted.
   */
  async anchorCovering(
    logId: Hex,
    index: number,
    { blockNumber: hint }: { blockNumber?: number } = {},
  ): Promise<(Anchor & { anchoredAt: number }) | undefined> {
    const toBlock = (await this.connection.head()).number;
    const hinted =
      hint !== undefined && hint <= toBlock ? await this.anchorsBetween(logId, oneBlock(hint)) : [];
    const anchor =
      hinted.find(({ previousSize, size }) => previousSize <= index && index < size) ??
      (await this.#walk(logId, index, { toBlock }).next()).value;
    return anchor && { ...anchor, anchoredAt: await this.#timeOf(anchor) };
  }

  /** The earliest direct anchor of `root`, with its block's time. With `blockNumber`, that block is tried first. */
  async directAnchor(
    root: string,
    { blockNumber: hint }: { blockNumber?: number } = {},
  ): Promise<(DirectAnchor & { anchoredAt: number }) | undefined> {
    const { connection } = this;
    const toBlock = (await connection.head()).number;
    const address = connection.network.contracts.anchor;
    const topics = [topicOf("anchor", "TMLBatch"), toWord(root, "root")];
    for (const range of hint !== undefined && hint <= toBlock
      ? [oneBlock(hint), { toBlock }]
      : [{ toBlock }]) {
      for await (const { logs } of logPages(connection, { address, topics, ...range })) {
        for (const { blockNumber } of logs) {
          const anchor = (await this.#directAnchors(blockNumber)).find((each) => each.root === root);
          if (anchor) return { ...anchor, anchoredAt: await this.#timeOf(anchor) };
        }
      }
    }
    // An address with no contract has no events either, which must not read as "never anchored".
    await view(connection, "anchor", "keys", [], { blockNumber: toBlock });
    return undefined;
  }

  /** Every signer that a log has had, oldest first, with the place of its appointment. */
  async signers(logId: Hex, range: BlockRange = {}): Promise<(EventPlace & { signer: Hex })[]> {
    const { network } = this.connection;
    const names = ["LogOpened", "SignerAppointed"] as const;
    const topics = [names.map((name) => topicOf("anchor", name)), logId];
    const logs = await readLogs(this.connection, { address: network.contracts.anchor, topics, ...range });
    return names
      .flatMap((name) => eventsOf(network, "anchor", name, logs))
      .map(({ args, log }) => ({ signer: args.signer, ...placeOf(network, log) }));
  }

  async #directAnchors(blockNumber: number): Promise<DirectAnchor[]> {
    const { network } = this.connection;
    const topics = [[topicOf("anchor", "TMLBatch"), topicOf("anchor", "DirectAnchored")]];
    const query = { address: network.contracts.anchor, topics, ...oneBlock(blockNumber) };
    return directAnchorsIn(network, await readLogs(this.connection, query));
  }

  #anchorQuery(logId: Hex, range: BlockRange): LogQuery {
    const address = this.connection.network.contracts.anchor;
    return { address, topics: [topicOf("anchor", "CheckpointAnchored"), logId], ...range };
  }

  async *#walk(logId: Hex, above: number, range: BlockRange): AsyncGenerator<Anchor, undefined> {
    const { connection } = this;
    const toBlock = range.toBlock ?? (await connection.head()).number;
    const end = Number((await view(connection, "anchor", "logOf", [logId], { blockNumber: toBlock })).size);
    if (end <= above) return;
    let reached = above;
    for await (const { logs } of logPages(connection, this.#anchorQuery(logId, { ...range, toBlock }))) {
      for (const anchor of anchorsIn(connection.network, logs).filter(({ size }) => size > above)) {
        if (anchor.previousSize > reached) throw missingAnchor(reached);
        yield anchor;
        if ((reached = anchor.size) >= end) return;
      }
    }
    throw missingAnchor(reached);
  }

  async #timeOf({ blockNumber, blockHash }: EventPlace): Promise<number> {
    const { hash, time } = await this.connection.block(blockNumber);
    if (hash === blockHash) return time;
    throw new UnavailableError("REORGANISED", `block ${blockNumber} changed while it was read; try again`);
  }
}

function oneBlock(blockNumber: number): BlockRange {
  return { fromBlock: blockNumber, toBlock: blockNumber };
}

function missingAnchor(size: number): UnavailableError {
  return new UnavailableError(
    "EVENTS_MISSING",
    `the node did not give the anchor that follows size ${size}; check startBlock, or use a node that keeps all events`,
  );
}
