import { decodeAbiParameters, hexToBytes, type AbiEvent, type AbiParameter, type Hex } from "viem";
import { NULL, TYPE, type Heap, type Pointer } from "./heap";

const BLOCK_BYTES = [
  "hash",
  "parentHash",
  "sha3Uncles",
  "miner",
  "stateRoot",
  "transactionsRoot",
  "receiptsRoot",
] as const;
const BLOCK_NUMBERS = [
  "number",
  "gasUsed",
  "gasLimit",
  "timestamp",
  "difficulty",
  "totalDifficulty",
] as const;

/** A log with all that graph-node tells a handler about it. */
export interface ChainEvent {
  log: { address: Hex; topics: readonly Hex[]; data: Hex; logIndex: number };
  block: Record<(typeof BLOCK_BYTES)[number], Hex> &
    Record<(typeof BLOCK_NUMBERS)[number], bigint> & { size?: bigint | null; baseFeePerGas?: bigint | null };
  transaction: Record<"hash" | "from", Hex> &
    Record<"value" | "gas" | "gasPrice" | "nonce", bigint> & {
      to?: Hex | null;
      transactionIndex: number;
      input: Uint8Array;
    };
}

export type EventWriter = (abi: AbiEvent, log: ChainEvent["log"]) => Pointer;

/** graph-ts's `ethereum.ValueKind`. */
const KIND = {
  address: 0,
  fixedBytes: 1,
  bytes: 2,
  int: 3,
  uint: 4,
  bool: 5,
  string: 6,
  fixedArray: 7,
  array: 8,
  tuple: 9,
};

/** Bad UTF-8 becomes U+FFFD. NUL and a byte-order mark reach the mapping untouched. */
const lossyUtf8 = new TextDecoder("utf-8", { ignoreBOM: true });

/** Gives a function that writes an `ethereum.Event` of this transaction, for API versions 0.0.7 to 0.0.9. */
export function eventWriter(heap: Heap, { block, transaction }: ChainEvent): EventWriter {
  const shared = [writeBlock(heap, block), writeTransaction(heap, transaction)];
  return (abi, log) => writeEvent(heap, abi, log, shared);
}

function writeEvent(heap: Heap, abi: AbiEvent, log: ChainEvent["log"], shared: Pointer[]): Pointer {
  const parameters = decodeParameters(abi, log).map(([input, value]) =>
    heap.object(TYPE.eventParam, [heap.string(input.name ?? ""), writeValue(heap, input, value)]),
  );
  const logIndex = heap.bigInt(BigInt(log.logIndex));
  return heap.object(TYPE.event, [
    heap.bytes(log.address),
    logIndex,
    logIndex,
    NULL,
    ...shared,
    heap.array(TYPE.eventParams, parameters),
    NULL,
  ]);
}

function writeBlock(heap: Heap, block: ChainEvent["block"]): Pointer {
  return heap.object(TYPE.block, [
    ...BLOCK_BYTES.map((name) => heap.bytes(block[name])),
    ...BLOCK_NUMBERS.map((name) => heap.bigInt(block[name])),
    ...[block.size, block.baseFeePerGas].map((value) =>
      typeof value === "bigint" ? heap.bigInt(value) : NULL,
    ),
  ]);
}

function writeTransaction(heap: Heap, transaction: ChainEvent["transaction"]): Pointer {
  const { hash, transactionIndex, from, to, value, gas, gasPrice, input, nonce } = transaction;
  return heap.object(TYPE.transaction, [
    heap.bytes(hash),
    heap.bigInt(BigInt(transactionIndex)),
    heap.bytes(from),
    to ? heap.bytes(to) : NULL,
    ...[value, gas, gasPrice].map((amount) => heap.bigInt(amount)),
    heap.bytes(input),
    heap.bigInt(nonce),
  ]);
}

function decodeParameters({ inputs }: AbiEvent, log: ChainEvent["log"]): [AbiParameter, unknown][] {
  const topics = log.topics.slice(1);
  const plain = inputs.filter(({ indexed }) => !indexed).map(raw);
  const values: unknown[] = plain.length === 0 ? [] : [...decodeAbiParameters(plain, log.data)];
  return inputs.map((input) => {
    if (!input.indexed) return [input, values.shift()];
    // A topic holds only the hash of a value that is longer than a word.
    const word = /^(string|bytes|tuple)$|]$/.test(input.type) ? { ...input, type: "bytes32" } : input;
    return [word, decodeAbiParameters([word], topics.shift() ?? "0x")[0]];
  });
}

/** Makes viem decode strings as the bytes they are, and tuples as arrays. */
function raw(input: AbiParameter): AbiParameter {
  const type = input.type.replace(/^string/, "bytes");
  return "components" in input ? { type, components: input.components.map(raw) } : { type };
}

function writeValue(heap: Heap, input: AbiParameter, value: unknown): Pointer {
  const tagged = (kind: number, payload: number): Pointer => heap.tagged(TYPE.ethereumValue, kind, payload);
  const list = (kind: number, items: Pointer[]): Pointer =>
    tagged(kind, heap.array(TYPE.ethereumValues, items));
  const [, itemType, length] = /^(.+)\[(\d*)]$/.exec(input.type) ?? [];
  if (itemType !== undefined) {
    const items = (value as unknown[]).map((item) => writeValue(heap, { ...input, type: itemType }, item));
    return list(length === "" ? KIND.array : KIND.fixedArray, items);
  }
  if ("components" in input) {
    const parts = input.components.map((part, index) => writeValue(heap, part, (value as unknown[])[index]));
    return list(KIND.tuple, parts);
  }
  const { type } = input;
  if (type === "bool") return tagged(KIND.bool, Number(value));
  if (type === "string") return tagged(KIND.string, heap.string(lossyUtf8.decode(hexToBytes(value as Hex))));
  if (/^u?int/.test(type)) {
    return tagged(type.startsWith("u") ? KIND.uint : KIND.int, heap.bigInt(BigInt(value as bigint | number)));
  }
  const kind = type === "address" ? KIND.address : type === "bytes" ? KIND.bytes : KIND.fixedBytes;
  return tagged(kind, heap.bytes(value as Hex));
}
