import assert from "node:assert/strict";
import fc from "fast-check";
import { canonicalJson } from "../../src/core/canonical";
import { InputError } from "../../src/core/errors";
import { parseJson } from "../../src/core/json";
import { mutate } from "../support/mutate";
import { sampleRecord } from "../support/records";

describe("strict JSON", () => {
  it("reads what JSON.parse reads", () => {
    fc.assert(
      fc.property(fc.jsonValue({ stringUnit: "binary" }), fc.nat(4), (value, indent) => {
        const text = JSON.stringify(value, null, indent);
        assert.deepEqual(parseJson(text), JSON.parse(text));
      }),
      { seed: 1, numRuns: 500 },
    );
  });

  it("refuses duplicate keys, in escaped spellings too", () => {
    for (const text of [
      '{"a":1,"a":1}',
      '{"a":1,"\\u0061":2}',
      '{"/":1,"\\/":2}',
      '{"__proto__":1,"__proto__":2}',
    ]) {
      assert.throws(() => parseJson(text), { code: "JSON_DUPLICATE_KEY" }, text);
    }
    assert.throws(() => parseJson('{"x":[{\n "a":1,\n "a":2}]}'), {
      message: 'line 3, column 2, in x[0]: duplicate key "a"',
    });
  });

  it("refuses lone surrogates in keys and values, and keeps pairs", () => {
    for (const text of ['"\\ud800"', '{"\\udc00":1}', '["\\ude00\\ud83d"]', '"\ud800"']) {
      assert.throws(() => parseJson(text), { code: "JSON_SURROGATE" }, text);
    }
    assert.equal(parseJson('"\\ud83d\\ude00"'), "😀");
  });

  it("refuses an integer whose digits would change, naming the field", () => {
    assert.throws(() => parseJson('{"context":{"account":9007199254740993}}'), {
      code: "JSON_NUMBER",
      message: /in context\.account: the integer "9007199254740993" would become 9007199254740992/,
    });
    for (const text of ["-9007199254740993", "9007199254740993.0", "1000000000000000000000", "1e999"]) {
      assert.throws(() => parseJson(text), { code: "JSON_NUMBER" }, text);
    }
    assert.deepEqual(parseJson("[9007199254740992,100000000000000000000,1E30]"), [2 ** 53, 1e20, 1e30]);
  });

  it("keeps __proto__ as a member", () => {
    const value = parseJson('{"__proto__":{"decision_state":1}}') as any;
    assert.equal(value.decision_state, undefined);
    assert.equal(canonicalJson(value), '{"__proto__":{"decision_state":1}}');
  });

  it("stops at 64 levels", () => {
    assert.ok(parseJson("[".repeat(64) + "]".repeat(64)));
    assert.throws(() => parseJson("[".repeat(65) + "]".repeat(65)), { code: "JSON_DEPTH" });
    assert.throws(() => parseJson('{"a":'.repeat(1e6)), { code: "JSON_DEPTH" });
  });

  it("refuses what the grammar forbids", () => {
    const texts = [
      "",
      "01",
      "1.",
      "-",
      "+1",
      "NaN",
      "[1,]",
      '{"a":1,}',
      "{a:1}",
      "'a'",
      '"a\nb"',
      '"\\x"',
      '"a',
      "1 2",
    ];
    for (const text of texts) assert.throws(() => parseJson(text), { code: "JSON_SYNTAX" }, text);
  });

  it("ends every mutation in JSON.parse's value or an error of ours", () => {
    const line = Buffer.from(JSON.stringify(sampleRecord(1, 0)));
    let refused = 0;
    for (const bytes of mutate(line, { seed: 2, count: 3000 })) {
      const text = bytes.toString();
      try {
        assert.deepEqual(parseJson(text), JSON.parse(text));
      } catch (error) {
        assert.ok(error instanceof InputError, `${text}: ${String(error)}`);
        refused++;
      }
    }
    assert.ok(refused > 500 && refused < 3000);
  });
});
