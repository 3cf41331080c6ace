import assert from "node:assert/strict";
import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { sha256 } from "../../src/core/sha256";
import { SizeFolder, take } from "../../src/lantern/size-folder";
import { TimestampStore } from "../../src/lantern/timestamp-store";
import { attest, attestationsOf, attestationText } from "../../src/ots/timestamp";
import { tempFolder } from "../support/folder";

describe("SizeFolder", () => {
  it("lists sizes in order from any size on", async () => {
    const size = fc.oneof(fc.integer({ min: 990, max: 1_010 }), fc.nat(3_000_000), fc.maxSafeNat());
    const property = fc.asyncProperty(
      fc.uniqueArray(size),
      fc.oneof(size, fc.constant(999)),
      async (sizes, from) => {
        const folder = new SizeFolder(tempFolder(), "json");
        for (const path of sizes.map((each) => folder.path(each))) {
          mkdirSync(dirname(path), { recursive: true });
          for (const name of [path, `${path}.1.tmp`]) writeFileSync(name, "");
        }
        sizes.sort((a, b) => a - b);
        assert.deepEqual(
          await take(folder.above(from), Infinity),
          sizes.filter((each) => each > from),
        );
        assert.deepEqual(await take(folder.descending(), Infinity), sizes.toReversed());
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 30 });
  });

  it("puts at most a thousand sizes in one folder", () => {
    const folder = new SizeFolder("root", "ots");
    const folders = [1_000, 1_999, 2_000].map((size) => dirname(folder.path(size)));
    assert.deepEqual(
      folders,
      ["001", "001", "002"].map((name) => join("root", "0000000", "000", name)),
    );
  });
});

describe("TimestampStore", () => {
  const root = sha256("root");
  const pending = (uri: string) => ({ size: 2, timestamp: attest(root, { kind: "pending", uri }) });
  const final = (height: number) => ({
    size: 2,
    timestamp: attest(root, { kind: "bitcoin", height }),
    block: { height, hash: "00", time: "2026-01-01T00:00:00.000Z", testChain: true },
  });
  const heldIn = async (store: TimestampStore) =>
    attestationsOf((await store.get(2))!.timestamp).map(attestationText);

  it("merges pending proofs, even when they come at once", async () => {
    const store = new TimestampStore(tempFolder(), "0x01");
    await Promise.all([store.add(pending("https://a.test")), store.add(pending("https://b.test"))]);
    assert.deepEqual((await heldIn(store)).sort(), [
      "pending at https://a.test",
      "pending at https://b.test",
    ]);
  });

  it("gives up a final proof only for one in an earlier block", async () => {
    const store = new TimestampStore(tempFolder(), "0x01");
    for (const offer of [pending("https://a.test"), final(9), pending("https://b.test"), final(10)])
      await store.add(offer);
    assert.deepEqual([await heldIn(store), await store.pendingAbove(0, 9)], [["bitcoin block 9"], []]);
    await store.add(final(8));
    assert.deepEqual([await heldIn(store), (await store.get(2))!.block!.height], [["bitcoin block 8"], 8]);
  });

  it("names a damaged proof, and replaces it with a good one", async () => {
    const dir = tempFolder();
    const store = new TimestampStore(dir, "0x01");
    await store.add(final(9));
    const name = readdirSync(dir, { recursive: true, encoding: "utf8" }).find((path) =>
      path.endsWith(".ots"),
    )!;
    writeFileSync(join(dir, name), "damaged");
    await assert.rejects(store.get(2), { code: "BAD_OTS", message: /0000000000000002\.ots/ });
    await store.add(final(10));
    assert.deepEqual(await heldIn(store), ["bitcoin block 10"]);
  });
});
