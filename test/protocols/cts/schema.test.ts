import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { injectMessages, injectPrompt, readSchema } from "../../../src/protocols/cts";
import { parseSchema } from "../../../src/protocols/cts/schema";
import { describeMismatch } from "../../../src/protocols/cts/mismatch";
import { needsVectors } from "../../support/needs";
import { BLOCK, RULES, writeRules } from "./rules";

const hashOf = (text: string | Buffer) => createHash("sha256").update(text).digest("hex");

describe("a CTS schema", () => {
  it("is hashed as its bytes stand", async () => {
    const path = writeRules({ note: "unknown fields are allowed" });
    const { hash, schema } = await readSchema(path);
    assert.deepEqual([hash, schema], [hashOf(readFileSync(path)), RULES]);
  });

  it("needs every required field, and names a bad one", async () => {
    for (const field of Object.keys(RULES)) {
      await assert.rejects(
        readSchema(writeRules({ [field]: undefined })),
        new RegExp(`rules.json: ${field}: `),
      );
    }
    const constraint = RULES.constraints[0];
    await assert.rejects(readSchema(writeRules({ date: "2026-02-30" })), /date: expected a date/);
    await assert.rejects(readSchema(writeRules({ cts_version: "one" })), /cts_version: expected a version/);
    await assert.rejects(
      readSchema(writeRules({ constraints: [{ ...constraint, type: "wish" }] })),
      /constraints\[0\]\.type/,
    );
    await assert.rejects(
      readSchema(writeRules({ constraints: [{ ...constraint, id: "P1" }] })),
      /"P1" is used twice/,
    );
  });

  it("says when only line endings or the encoding changed its hash", () => {
    const text = '{\n"a":1\n}\n';
    const why = (now: string | Buffer, then = text) => describeMismatch(Buffer.from(now), hashOf(then));
    assert.match(why(text.replaceAll("\n", "\r\n")), /Only its line endings changed/);
    assert.match(why(text, text.replaceAll("\n", "\r\n")), /Only its line endings changed/);
    assert.match(why(text.trimEnd()), /final newline/);
    assert.match(why(Buffer.from(`\ufeff${text}`, "utf16le")), /encoding/);
    assert.doesNotMatch(why(text.replace("1", "2")), /Only/);
  });
});

describe("CTS injection", () => {
  it("gives the draft's own example", function () {
    const draft = readFileSync(needsVectors(this, "../specs/cts-00.txt"), "utf8");
    const json = /\{\s+"cts_version"[^]*?\n {6}\}/.exec(draft)![0].replace(/\s+/g, " ");
    const output = /CTS Alignment Rules \(v1\.0\):[^]*?Explain AI ethics/.exec(draft)![0];
    const expected = output.replace(/\n {11}/g, " ").replace(/\n {6}/g, "\n");
    assert.equal(injectPrompt(parseSchema(Buffer.from(json)).schema, "Explain AI ethics"), expected);
  });

  it("puts the whole block first in a chat, once", () => {
    const chat = [
      { role: "system", content: "Be brief" },
      { role: "user", content: "Hello" },
    ];
    const injected = injectMessages(RULES, chat);
    assert.deepEqual(injected, [{ role: "system", content: BLOCK }, ...chat]);
    assert.deepEqual(injectMessages(RULES, injected), injected);
  });
});
