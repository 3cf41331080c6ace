import assert from "node:assert/strict";
import canonicalize from "canonicalize";
import fc from "fast-check";
import { canonicalJson } from "../../src/core/canonical";
import { CanonicalWriter } from "../../src/core/canonical-writer";

describe("CanonicalWriter", () => {
  it("agrees with the canonicalize package over a run of values whose shapes recur", () => {
    const keys = fc.constantFrom("b", "a", "10", "9", "é", "😀", "\ufb33", '"', "\u007f", "");
    const leaf = fc.oneof(fc.string({ unit: "binary", size: "large" }), fc.jsonValue({ maxDepth: 2 }));
    const property = fc.property(
      fc.array(fc.dictionary(keys, leaf, { maxKeys: 3 }), { size: "medium" }),
      (values) => {
        const writer = new CanonicalWriter();
        for (const value of values) {
          writer.write(value);
          assert.throws(() => writer.write({ ...value, z: [Number.NaN] }), { message: /^z\[0\]:/ });
        }
        const written = Buffer.from(writer.bytes.subarray(0, writer.length));
        assert.equal(written.toString(), values.map((value) => canonicalize(value)).join(""));
      },
    );
    fc.assert(property, { seed: 1, numRuns: 100 });
  });

  it("agrees with it where members repeat, change, vanish and nest in their own shape", () => {
    const leaf = fc.constantFrom("x", "y", 'é"', "", "z".repeat(200), 1, null, undefined);
    const { pair } = fc.letrec((tie) => ({
      pair: fc.record({ b: leaf, a: fc.oneof({ maxDepth: 3 }, leaf, tie("pair")) }),
    }));
    const run = fc
      .tuple(pair, fc.integer({ min: 1, max: 4 }))
      .map(([value, times]) => Array(times).fill(value));
    const property = fc.property(fc.array(run, { size: "medium" }), (runs) => {
      const writer = new CanonicalWriter();
      for (const value of runs.flat()) {
        writer.length = 0;
        writer.write(value);
        assert.equal(Buffer.from(writer.bytes.subarray(0, writer.length)).toString(), canonicalize(value));
        assert.throws(() => writer.write({ b: "\ud800", a: value.a }), { code: "JSON_SURROGATE" });
      }
    });
    fc.assert(property, { seed: 1, numRuns: 100 });
  });

  it("lets a getter canonicalize another value", () => {
    const value = {
      a: 1,
      get b() {
        return canonicalJson([2]);
      },
    };
    assert.equal(canonicalJson(value), '{"a":1,"b":"[2]"}');
  });
});
