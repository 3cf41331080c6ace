import assert from "node:assert/strict";
import fc from "fast-check";
import { loadBuild, BUILD_FOLDER } from "../../../src/devnet/subgraph/build";
import { readEntity, writeEntity } from "../../../src/devnet/subgraph/runtime/entity-layout";
import { Heap } from "../../../src/devnet/subgraph/runtime/heap";
import { HandlerRunner } from "../../../src/devnet/subgraph/runtime/mapping";
import { BlockChanges, MappingError } from "../../../src/devnet/subgraph/store/block-changes";
import { toyStore } from "../../support/toy-subgraph";

describe("subgraph host: a mapping's memory", () => {
  let heap: Heap;

  before(async () => {
    const [handler] = (await loadBuild(BUILD_FOLDER)).handlers.get("keys")!.values();
    const imports = new Proxy(
      {},
      { get: () => new Proxy({}, { get: () => () => assert.fail("no call expected") }) },
    );
    const exports: any = new WebAssembly.Instance(handler!.module, imports).exports;
    exports._start();
    heap = new Heap(exports);
  });

  it("gives back any entity, however often the memory grows", () => {
    const scalar = fc.oneof(
      fc.string({ unit: "grapheme" }),
      fc.integer(),
      fc.bigInt(),
      fc.bigInt(-130n, 130n),
      fc.boolean(),
      fc.uint8Array(),
    );
    const property = fc.property(scalar, fc.array(scalar), (one, many) => {
      const entity = { one, many, large: "x".repeat(20_000) };
      assert.deepEqual(readEntity(heap, writeEntity(heap, entity)), entity);
    });
    fc.assert(property, { seed: 4 });
  });

  it("drops NUL from a string and refuses a lone surrogate, as graph-node does", () => {
    assert.equal(heap.readString(heap.string("a\0b\0")), "ab");
    assert.throws(() => heap.readString(heap.string("a\ud83d")), MappingError);
  });

  it("refuses by name a host function that it lacks", () => {
    const name = (text: string) => [text.length, ...Buffer.from(text)];
    const section = (id: number, ...item: number[]) => [id, item.length + 1, 1, ...item];
    // A module with one function type, which imports `ethereum.call` and exports it as `_start`.
    const code = [
      ...Buffer.from("\0asm\x01\0\0\0"),
      ...section(1, 0x60, 0, 0),
      ...section(2, ...name("ethereum"), ...name("ethereum.call"), 0, 0),
      ...section(7, ...name("_start"), 0, 0),
    ];
    const handler: any = { module: new WebAssembly.Module(Uint8Array.from(code)), name: "handle" };
    const event: any = { block: { number: 7n }, log: { logIndex: 0 }, transaction: { hash: "0x" } };
    assert.throws(
      () => new HandlerRunner(new BlockChanges(toyStore())).run(handler, event),
      (error) =>
        error instanceof MappingError &&
        /does not support the host function ethereum\.call/.test(error.message),
    );
  });
});
