import { bytesToHex, keccak256, type AbiEvent, type Hex } from "viem";
import { messageOf, TmlError } from "../../../core/errors";
import { unsupported } from "../model";
import { MappingError, normalBytes, type BlockChanges } from "../store/block-changes";
import { readEntity, writeEntity } from "./entity-layout";
import { eventWriter, type ChainEvent, type EventWriter } from "./event-layout";
import { Heap, NULL, type MappingExports, type Pointer } from "./heap";

export interface Handler {
  module: WebAssembly.Module;
  /** The exported function. */
  name: string;
  event: AbiEvent;
}

type HostFunction = (heap: Heap, changes: BlockChanges, a: Pointer, b: Pointer, c: Pointer) => Pointer | void;

function arithmetic(operation: (x: bigint, y: bigint) => bigint): HostFunction {
  return (heap, _, x, y) => {
    const [left, right] = [heap.readBigInt(x), heap.readBigInt(y)];
    try {
      return heap.bigInt(operation(left, right));
    } catch (cause) {
      throw new MappingError(messageOf(cause), { cause });
    }
  };
}

/** What a mapping may call. Contract calls, IPFS, JSON, BigDecimal and templates are left out. */
const HOST: Record<string, HostFunction> = {
  abort(heap, _, message, file, line) {
    const text = (string: Pointer): string => (string === NULL ? "?" : heap.readString(string));
    throw new MappingError(`aborted at ${text(file)}, line ${line}: ${text(message)}`);
  },
  "store.get"(heap, changes, type, id) {
    const entity = changes.get(heap.readString(type), heap.readString(id));
    return entity ? writeEntity(heap, entity) : NULL;
  },
  "store.set": (heap, changes, type, id, data) =>
    changes.set(heap.readString(type), heap.readString(id), readEntity(heap, data)),
  "store.remove": (heap, changes, type, id) => changes.remove(heap.readString(type), heap.readString(id)),
  "crypto.keccak256": (heap, _, bytes) => heap.bytes(keccak256(heap.readBytes(bytes), "bytes")),
  "typeConversion.bytesToHex": (heap, _, bytes) => heap.string(bytesToHex(heap.readBytes(bytes))),
  "typeConversion.bigIntToString": (heap, _, number) => heap.string(String(heap.readBigInt(number))),
  "typeConversion.stringToH160"(heap, _, text) {
    const address = normalBytes(heap.readString(text));
    if (address?.length !== 42) throw new MappingError("a string is not an address");
    return heap.bytes(address);
  },
  "bigInt.plus": arithmetic((x, y) => x + y),
  "bigInt.minus": arithmetic((x, y) => x - y),
  "bigInt.times": arithmetic((x, y) => x * y),
  "bigInt.dividedBy": arithmetic((x, y) => x / y),
  "bigInt.mod": arithmetic((x, y) => x % y),
  "bigInt.bitAnd": arithmetic((x, y) => x & y),
  "bigInt.bitOr": arithmetic((x, y) => x | y),
};

/** A mapping never frees memory, so an instance that has grown past this is replaced. */
const MAX_MEMORY_BYTES = 64 * 1024 * 1024;

interface Instance {
  exports: WebAssembly.Exports & MappingExports;
  transaction: Hex;
  writeEvent: EventWriter;
}

/**
 * Runs the handlers of one block. graph-node makes an instance for each event. Here the events of a transaction
 * share one, or a large transaction with thousands of events would be copied for each of them.
 */
export class HandlerRunner {
  readonly #changes: BlockChanges;
  readonly #instances = new Map<WebAssembly.Module, Instance>();

  constructor(changes: BlockChanges) {
    this.#changes = changes;
  }

  run(handler: Handler, event: ChainEvent): void {
    try {
      const { exports, writeEvent } = this.#instanceFor(handler.module, event);
      (exports[handler.name] as (event: Pointer) => void)(writeEvent(handler.event, event.log));
    } catch (cause) {
      // Anything else, such as a full disk, may pass, and the block is tried again.
      const certain = [MappingError, WebAssembly.RuntimeError, TmlError].some(
        (kind) => cause instanceof kind,
      );
      if (!certain) throw cause;
      const place = `${handler.name}, block ${event.block.number}, log ${event.log.logIndex}`;
      throw new MappingError(`${place}: ${messageOf(cause)}`, { cause });
    }
  }

  #instanceFor(module: WebAssembly.Module, event: ChainEvent): Instance {
    const transaction = event.transaction.hash;
    const last = this.#instances.get(module);
    if (last?.transaction === transaction && last.exports.memory.buffer.byteLength <= MAX_MEMORY_BYTES)
      return last;
    const imports: Record<string, WebAssembly.ModuleImports> = {};
    for (const { module: namespace, name } of WebAssembly.Module.imports(module)) {
      // graph-ts imports functions that most mappings never reach, so only a call is refused.
      (imports[namespace] ??= {})[name] = (a: Pointer, b: Pointer, c: Pointer) => {
        const host = HOST[name];
        if (!host) throw unsupported(`the host function ${name}`);
        return host(heap, this.#changes, a, b, c);
      };
    }
    const exports = new WebAssembly.Instance(module, imports).exports as Instance["exports"];
    const heap = new Heap(exports);
    (exports._start as () => void)();
    const instance = { exports, transaction, writeEvent: eventWriter(heap, event) };
    this.#instances.set(module, instance);
    return instance;
  }
}
