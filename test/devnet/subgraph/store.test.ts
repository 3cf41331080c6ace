import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import Database from "libsql";
import { zeroHash } from "viem";
import { BlockChanges } from "../../../src/devnet/subgraph/store/block-changes";
import type { Store } from "../../../src/devnet/subgraph/store/store";
import { fromCell, toCell, type Entity } from "../../../src/devnet/subgraph/store/value";
import { tempFolder } from "../../support/folder";
import { addBlock, toyStore } from "../../support/toy-subgraph";

const balance = (store: Store, id = "0x01") => new BlockChanges(store).get("Owner", id)?.balance;

describe("subgraph host: store", () => {
  it("keeps the order and the value of any BigInt", () => {
    const number = fc.oneof(fc.bigInt(-(2n ** 300n), 2n ** 300n), fc.bigInt(-120n, 120n));
    const property = fc.property(number, number, (a, b) => {
      assert.equal(toCell(a)! < toCell(b)!, a < b);
      assert.equal(fromCell({ scalar: "BigInt", list: false }, toCell(a)), a);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  it("merges a save into the stored entity, and lets null clear a field", () => {
    const store = toyStore();
    addBlock(store, 1, (changes) => changes.set("Owner", "0xAB", { name: "a", balance: 1n, tags: ["x"] }));
    addBlock(store, 2, (changes) => changes.set("Owner", "ab", { name: null }));
    const expected = { id: Uint8Array.of(0xab), name: null, balance: 1n, tags: ["x"] };
    assert.deepEqual(new BlockChanges(store).get("Owner", "0xab"), expected);
  });

  it("lets an immutable entity change only in the block that made it", () => {
    const store = toyStore();
    addBlock(store, 1, (changes) => [1, 2].forEach((rank) => changes.set("Entry", "e", { rank })));
    const later = new BlockChanges(store);
    assert.throws(() => later.set("Entry", "e", { rank: 3 }), /Entry\[e] is immutable/);
    assert.throws(() => later.remove("Entry", "e"), /Entry\[e] is immutable/);
    assert.equal(later.get("Entry", "e")?.rank, 2);
  });

  const faults: [string, string, Entity, RegExp][] = [
    ["Owner", "0x01", {}, /balance is non-nullable/],
    ["Owner", "0x01", { balance: null }, /balance is non-nullable/],
    ["Owner", "0x01", { balance: 1 }, /balance must be of type BigInt/],
    ["Owner", "0x01", { balance: [1n] }, /balance must be of type BigInt/],
    ["Owner", "0x01", { balance: 1n, tags: ["a", null] }, /tags must be of type \[String]/],
    ["Owner", "0x01", { balance: 1n, entries: [] }, /entries is derived/],
    ["Owner", "0x01", { balance: 1n, age: 3 }, /no field age/],
    ["Owner", "0x01", { balance: 1n, id: Uint8Array.of(2) }, /id names another entity/],
    ["Owner", "owner", { balance: 1n }, /must be hex/],
    ["Entry", "e", { rank: 1, colour: "BLUE" }, /colour must be of type Colour/],
    ["Entry", "e", { rank: 1, owner: "0x01" }, /owner must be of type Owner/],
    ["Other", "e", {}, /no entity Other/],
  ];
  faults.forEach(([type, id, data, message], index) => {
    it(`refuses bad save ${index + 1}: ${message.source}`, () => {
      assert.throws(() => new BlockChanges(toyStore()).set(type, id, data), message);
    });
  });

  it("undoes saves and removals back to any block", () => {
    const history = fc.array(fc.option(fc.bigInt(0n, 9n), { nil: undefined }), {
      minLength: 1,
      maxLength: 8,
    });
    const property = fc.property(history, fc.nat(), (values, choice) => {
      const store = toyStore();
      values.forEach((value, block) =>
        addBlock(store, block, (changes) =>
          value === undefined
            ? changes.remove("Owner", "0x01")
            : changes.set("Owner", "0x01", { balance: value }),
        ),
      );
      const block = choice % values.length;
      store.revert(block);
      assert.deepEqual([store.block()?.number, balance(store)], [block, values[block]]);
      store.close();
    });
    fc.assert(property, { seed: 2, numRuns: 40 });
  });

  it("remembers every block with events, and only the latest of the others", () => {
    const store = toyStore();
    for (let number = 0; number < 1_000; number++) {
      store.advance({ number, hash: zeroHash, parentHash: zeroHash, timestamp: 0 }, number === 5);
    }
    assert.deepEqual(
      [4, 700, 900].map((number) => store.block(number)?.number),
      [undefined, 5, 900],
    );
  });

  describe("on disk", () => {
    let path: string;
    beforeEach(() => (path = join(tempFolder(), "index.db")));

    it("resumes under the same identity, and starts again under another", () => {
      const found = ["a", "a", "b"].map((identity, block) => {
        const store = toyStore(path, identity);
        const before = [store.block()?.number, balance(store)];
        addBlock(store, block, (changes) => changes.set("Owner", "0x01", { balance: 7n }));
        store.close();
        return before;
      });
      assert.deepEqual(found, [
        [undefined, undefined],
        [0, 7n],
        [undefined, undefined],
      ]);
    });

    for (const [sql, message] of [
      ["PRAGMA user_version = 2", /has version 2, and this release reads up to 1/],
      ["CREATE TABLE accounts (id)", /is not a subgraph's index/],
      [undefined, /not a database/],
    ] as const) {
      it(`leaves a file alone that ${message.source}`, () => {
        if (sql) new Database(path).exec(sql);
        else writeFileSync(path, "someone's notes, and longer than a header".repeat(20));
        const before = readFileSync(path);
        assert.throws(() => toyStore(path), { code: "BAD_INDEX", message });
        assert.deepEqual(readFileSync(path), before);
      });
    }
  });
});
