import { hexToBytes, keccak256 } from "viem";
import type { Hex } from "../core/checkpoint";
import { InputError, UnavailableError } from "../core/errors";
import { isCount } from "../core/field";
import { staleNode, type Connection } from "./connection";
import type { RpcCall, RpcNode } from "./rpc-node";
import { blockOrNull, logList, readAnswer, toQuantity, type Block, type RawLog } from "./rpc-values";

export interface BlockRange {
  /** Default: the network's `startBlock`. */
  fromBlock?: number;
  /** Inclusive. Default: the newest block. */
  toBlock?: number;
}

export interface LogQuery extends BlockRange {
  address: Hex | Hex[];
  /** By position: one value, any of several, or `null` for anything. */
  topics?: (Hex | Hex[] | null)[];
}

/** All matching events up to `last`, in order. A cursor may move to `last`. */
export interface LogPage {
  logs: RawLog[];
  last: Block;
}

type Filter = Pick<LogQuery, "address" | "topics">;

/** How many blocks at the end of a query are checked against their headers. */
const CHECKED_BLOCKS = 16;
/** Headers per request. Some providers take no more than ten calls in a batch. */
const BATCH = 8;
/** Pages that must succeed in a row before a wider range is tried again. */
const WIDEN_AFTER = 8;

/**
 * Reads events page by page. Providers cap ranges with all kinds of errors, so a range that fails for any
 * reason is halved, and only the failure of a single block is thrown. A node that lags gives `STALE_NODE`,
 * never a short answer.
 *
 * @example
 * for await (const { logs, last } of logPages(connection, { address, fromBlock })) save(logs, last.number);
 */
export async function* logPages(connection: Connection, query: LogQuery): AsyncGenerator<LogPage> {
  const { fromBlock = connection.network.startBlock, address, topics } = query;
  const toBlock = query.toBlock ?? (await connection.head()).number;
  if (!isCount(fromBlock) || !Number.isSafeInteger(toBlock)) {
    throw new InputError("BAD_RANGE", "expected whole block numbers");
  }
  for (let from = fromBlock, span = toBlock - fromBlock + 1, streak = 0; from <= toBlock;) {
    const to = Math.min(from + span - 1, toBlock);
    let page: LogPage;
    try {
      page = await connection.nodes.first(async (node) => {
        const read = await readRange(node, { address, topics }, from, to);
        await checkTail(node, { address, topics }, read, Math.max(from, toBlock - CHECKED_BLOCKS + 1));
        return read;
      });
    } catch (error) {
      if (!(error instanceof UnavailableError) || to === from || NO_CAP.has(error.code)) throw error;
      // If the nodes cannot even give a header, they are down, and a smaller range will not help.
      if (error.code === "UNREACHABLE") await connection.block(from);
      [span, streak] = [Math.ceil((to - from + 1) / 2), 0];
      continue;
    }
    yield page;
    from = to + 1;
    if (++streak % WIDEN_AFTER === 0) span *= 2;
  }
}

const NO_CAP = new Set(["STALE_NODE", "WRONG_CHAIN", "NOT_CONFIGURED", "RATE_LIMITED"]);

/** All matching events, in order. */
export async function readLogs(connection: Connection, query: LogQuery): Promise<RawLog[]> {
  const pages: RawLog[][] = [];
  for await (const { logs } of logPages(connection, query)) pages.push(logs);
  return pages.flat();
}

/** A node answers for blocks that it lacks with silence, so the same request asks for the last one's header. */
async function readRange(node: RpcNode, filter: Filter, from: number, to: number): Promise<LogPage> {
  const range = { fromBlock: toQuantity(from), toBlock: toQuantity(to) };
  const [header, answer] = await node.batch([headerCall(to), ["eth_getLogs", { ...filter, ...range }]]);
  const last = readHeader(node, header, to);
  const logs = readAnswer(logList, answer, node.origin);
  const stray = ({ blockNumber, blockHash }: RawLog): boolean =>
    blockNumber < from || blockNumber > to || (blockNumber === to && blockHash !== last.hash);
  if (logs.some(stray)) throw staleNode(node, "its events do not belong to its blocks");
  return { logs: logs.sort((a, b) => a.blockNumber - b.blockNumber || a.logIndex - b.logIndex), last };
}

/**
 * A node may also have a header before it has indexed that block's events. So each late block that looks
 * empty, while its Bloom filter says that it may not be, is asked for by hash, which a node must answer in
 * full or refuse (EIP-234).
 */
async function checkTail(
  node: RpcNode,
  filter: Filter,
  { logs, last }: LogPage,
  from: number,
): Promise<void> {
  const start = Math.max(from, (logs.at(-1)?.blockNumber ?? -1) + 1);
  const blocks = start <= last.number ? [last] : [];
  for (let first = start; first < last.number; first += BATCH) {
    const numbers = Array.from({ length: Math.min(BATCH, last.number - first) }, (_, at) => first + at);
    const headers = await node.batch(numbers.map(headerCall));
    blocks.push(...numbers.map((number, at) => readHeader(node, headers[at], number)));
  }
  for (const block of blocks.filter(({ logsBloom }) => mayMatch(hexToBytes(logsBloom), filter))) {
    const answer = await node.call(["eth_getLogs", { ...filter, blockHash: block.hash }]);
    if (readAnswer(logList, answer, node.origin).length > 0) {
      throw staleNode(node, `it left out the events of block ${block.number}`);
    }
  }
}

function headerCall(number: number): RpcCall {
  return ["eth_getBlockByNumber", toQuantity(number), false];
}

function readHeader(node: RpcNode, answer: unknown, number: number): Block {
  const block = readAnswer(blockOrNull, answer, node.origin);
  if (block?.number === number) return block;
  throw staleNode(node, `it has no block ${number}`);
}

function mayMatch(bloom: Uint8Array, { address, topics = [] }: Filter): boolean {
  return [address, ...topics].every(
    (wanted) => wanted === null || [wanted].flat().some((value) => inBloom(bloom, value)),
  );
}

/** A value sets three of 2,048 bits, chosen by the first three pairs of bytes of its hash. */
function inBloom(bloom: Uint8Array, value: Hex): boolean {
  const hash = keccak256(value);
  return [2, 6, 10].every((at) => {
    const bit = Number.parseInt(hash.slice(at, at + 4), 16) % 2_048;
    return ((bloom[255 - (bit >> 3)] ?? 0xff) & (1 << (bit & 7))) !== 0;
  });
}
