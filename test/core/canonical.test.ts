import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import canonicalize from "canonicalize";
import fc from "fast-check";
import { canonicalJson, canonicalText } from "../../src/core/canonical";
import { parseJson } from "../../src/core/json";
import { needsVectors } from "../support/needs";

describe("RFC 8785", () => {
  it("passes the published texts", function () {
    const folder = needsVectors(this, "jcs");
    const names = readdirSync(join(folder, "input"));
    assert.equal(names.length, 6);
    for (const name of names) {
      const [input, output] = ["input", "output"].map((side) =>
        readFileSync(join(folder, side, name), "utf8"),
      );
      assert.equal(canonicalText(input!), output, name);
      assert.equal(canonicalJson(parseJson(input!)), output, name);
    }
  });

  it("passes the published numbers", function () {
    const cases = JSON.parse(readFileSync(needsVectors(this, "jcs/numbers.json"), "utf8"));
    assert.equal(cases.length, 26);
    for (const { ieee754, expected } of cases) {
      const value = Buffer.from(ieee754, "hex").readDoubleBE();
      if (expected === null) assert.throws(() => canonicalJson(value), { code: "JSON_VALUE" });
      else assert.deepEqual([canonicalJson(value), canonicalText(expected)], [expected, expected]);
    }
  });

  it("agrees with the canonicalize package on random values", () => {
    const fewKeys = fc.dictionary(
      fc.constantFrom("a", "b", "B", "10", "9", "", '"', "😀", "\uffff"),
      fc.jsonValue(),
    );
    fc.assert(
      fc.property(fc.oneof(fc.jsonValue({ stringUnit: "binary" }), fewKeys), (value) => {
        assert.equal(canonicalJson(value), canonicalize(value));
      }),
      { seed: 3, numRuns: 3000 },
    );
  });

  it("refuses what JSON cannot hold, naming the field", () => {
    for (const bad of [NaN, Infinity, 1n, new Date(0), new Map(), new Uint8Array(1), () => 1, undefined]) {
      assert.throws(() => canonicalJson({ a: [bad] }), { code: "JSON_VALUE", message: /^a\[0\]: / });
    }
    assert.throws(() => canonicalJson({ a: "\ud800" }), { code: "JSON_SURROGATE" });
    assert.throws(() => canonicalJson({ "\udfff": 1 }), { code: "JSON_SURROGATE" });
    const cycle: any = {};
    cycle.self = cycle;
    assert.throws(() => canonicalJson(cycle), { code: "JSON_DEPTH" });
  });

  it("leaves out undefined members", () => {
    assert.equal(canonicalJson({ a: undefined, b: 1, c: undefined }), '{"b":1}');
  });
});
