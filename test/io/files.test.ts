import assert from "node:assert/strict";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { readJson } from "../../src/io/read-file";
import { readSecret } from "../../src/io/secret";
import { readStored, writeStored } from "../../src/io/stored";
import { writeDurably } from "../../src/io/write-file";
import { tempFolder } from "../support/folder";

function fileOf(content: string | Uint8Array) {
  const path = join(tempFolder(), "a.json");
  writeFileSync(path, content);
  return path;
}

describe("reading a user's file", () => {
  it("reads UTF-8 and UTF-16, with or without a byte-order mark", async () => {
    for (const text of ['{"a":"é😀"}\r\n', '\ufeff{"a":"é😀"}']) {
      for (const bytes of [
        Buffer.from(text),
        Buffer.from(text, "utf16le"),
        Buffer.from(text, "utf16le").swap16(),
      ]) {
        assert.deepEqual(await readJson(fileOf(bytes)), { a: "é😀" });
      }
    }
  });

  it("names the file and the cause", async () => {
    await assert.rejects(
      readJson(fileOf(Buffer.from('{\n"a":"é"}', "latin1"))),
      /a\.json: line 2: not valid utf-8/,
    );
    await assert.rejects(readJson(fileOf("[1,2,3]"), { maxBytes: 6 }), { code: "FILE_TOO_LARGE" });
    await assert.rejects(readJson(tempFolder()), /this is a folder/);
    await assert.rejects(readJson(join(tempFolder(), "b")), { code: "FILE_MISSING" });
  });
});

describe("writing durably", () => {
  it("replaces a file unless told not to, and leaves nothing else behind", async () => {
    const folder = tempFolder();
    const path = join(folder, "key");
    await writeDurably(path, "one");
    await writeDurably(path, "two", { mode: 0o600 });
    await assert.rejects(writeDurably(path, "three", { exclusive: true }), { code: "FILE_EXISTS" });
    assert.equal(readFileSync(path, "utf8"), "two");
    assert.equal(statSync(path).mode & 0o777, 0o600);
    assert.deepEqual(readdirSync(folder), ["key"]);
  });
});

describe("stored files", () => {
  const schema = z.object({ size: z.int() });

  it("are absent until written, and carry their version", async () => {
    const path = join(tempFolder(), "new", "state.json");
    assert.equal(await readStored(path, schema), undefined);
    await writeStored(path, { size: 3 });
    assert.deepEqual(await readJson(path), { version: 1, size: 3 });
    assert.deepEqual(await readStored(path, schema), { size: 3 });
  });

  it("are refused if newer, unversioned, malformed or too large", async () => {
    await assert.rejects(readStored(fileOf('{"version":2}'), schema), { code: "NEWER_VERSION" });
    await assert.rejects(readStored(fileOf('{"size":3}'), schema), /a\.json: version/);
    await assert.rejects(readStored(fileOf('{"version":1}'), schema), { code: "BAD_STATE", message: /size/ });
    await assert.rejects(readStored(fileOf("[1,2]"), schema, { maxBytes: 4 }), { code: "FILE_TOO_LARGE" });
  });
});

describe("secrets", () => {
  it("come from a variable or a file, never both", async () => {
    assert.equal(await readSecret("S", {}), undefined);
    assert.equal(await readSecret("S", { S: "one" }), "one");
    assert.equal(await readSecret("S", { S_FILE: fileOf("two\r\n") }), "two");
    await assert.rejects(readSecret("S", { S: "one", S_FILE: "x" }), { code: "BAD_SECRET" });
    await assert.rejects(readSecret("S", { S_FILE: fileOf("\n") }), { code: "BAD_SECRET" });
  });
});
