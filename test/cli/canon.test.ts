import assert from "node:assert/strict";
import { tml } from "../support/cli";

describe("tml canon", () => {
  it("prints the canonical bytes with no newline", async () => {
    const { code, stdout } = await tml(["canon", "-"], { input: '\ufeff{ "b": 1.0, "a": "\\u0080é" }\r\n' });
    assert.deepEqual([code, stdout], [0, '{"a":"\u0080é","b":1}']);
  });

  it("exits 2 on bad input or usage, with one JSON value under --json", async () => {
    const duplicate = await tml(["canon", "-", "--json"], { input: '{"a":1,"a":2}' });
    assert.deepEqual([duplicate.code, duplicate.json().error.code], [2, "JSON_DUPLICATE_KEY"]);
    assert.match(duplicate.stderr, /standard input: line 1, column 8: duplicate key "a"/);
    const usage = await tml(["canon", "--json"]);
    assert.deepEqual([usage.code, usage.json().error.code], [2, "BAD_USAGE"]);
  });
});
