import assert from "node:assert/strict";
import { createDecipheriv } from "node:crypto";
import { readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { canonicalJson } from "../../../src/core/canonical";
import { LedgerReader, type Envelope, type KeyStore } from "../../../src/ledger";
import { FileKeyStore } from "../../../src/ledger/privacy/file-key-store";
import { allBytes, ledgersOfSuite, logLines, pauseDraft } from "../../support/ledgers";
import { sampleRecord } from "../../support/records";

const envelopeOf = (record) => record.context.encrypted as Envelope;

describe("privacy", () => {
  const { create, open } = ledgersOfSuite();

  it("keeps a draft's input and context off the disk, under standard AES-GCM bound to the record", async () => {
    const ledger = await create();
    const draft = pauseDraft("s", "Ada's diagnosis");
    const { record } = await ledger.append(draft);
    assert.ok(!allBytes(ledger.dir).includes("diagnosis"));
    assert.equal(statSync(join(ledger.dir, "privacy/keys")).mode & 0o777, 0o600);
    const { key_id, nonce, ciphertext } = envelopeOf(record);
    const bytes = Buffer.from(ciphertext, "base64");
    const cipher = createDecipheriv(
      "aes-256-gcm",
      (await new FileKeyStore(ledger.dir).get(key_id))!,
      Buffer.from(nonce, "base64"),
    );
    cipher.setAAD(Buffer.from(canonicalJson({ ...record, context: {} }))).setAuthTag(bytes.subarray(-16));
    assert.equal(
      `${cipher.update(bytes.subarray(0, -16)).toString()}${cipher.final().toString()}`,
      canonicalJson(draft.context),
    );
    for (const change of [
      { sequence_id: 2 },
      { resolves: 1 },
      { context: { ...record.context, urgent: true } },
    ]) {
      await assert.rejects(ledger.reader.context({ ...record, ...change } as any), {
        code: "BAD_CIPHERTEXT",
      });
    }
  });

  it("never repeats a nonce", async () => {
    const ledger = await create();
    const nonces = Array.from({ length: 1000 }, () => ledger.encrypt(1, { subject: "a" }, "").nonce);
    assert.equal(new Set(nonces).size, 1000);
  });

  it("erases all a session's keys and no other, leaves no copy, and changes no proof", async () => {
    const first = await create();
    const { dir } = first;
    const early = await first.append(pauseDraft("ada"));
    const other = await first.append(pauseDraft("bob"));
    await first.close();
    const ledger = await open(dir);
    const late = await ledger.append(pauseDraft("ada"));
    const keyIds = [early, late].map(({ record }) => envelopeOf(record).key_id);
    const secrets = await Promise.all(
      keyIds.map(async (id) => Buffer.from((await new FileKeyStore(dir).get(id))!)),
    );
    assert.ok(secrets.every((secret) => allBytes(dir).includes(secret)));
    const proof = ledger.reader.inclusion(0);

    const erasure = await ledger.erase({ session: "ada" });
    assert.deepEqual(
      [erasure.entry.kind, erasure.entry.body],
      ["tml.key_destroyed", { session: "ada", key_ids: keyIds }],
    );
    assert.ok(!secrets.some((secret) => allBytes(dir).includes(secret)));
    const reader = await LedgerReader.open(dir);
    assert.deepEqual(reader.entry(erasure.index), erasure.entry);
    assert.deepEqual(reader.inclusion(0, proof.size), proof);
    const statuses = [early, other, late].map(async ({ record }) => (await reader.context(record)).status);
    assert.deepEqual(await Promise.all(statuses), ["erased", "readable", "erased"]);
    assert.deepEqual(await ledger.erase({ session: "ada" }), { ...erasure, repeated: true });

    const { record } = await ledger.append(pauseDraft("ada"));
    assert.equal((await reader.context(record)).status, "readable");
    assert.equal((await ledger.erase({ session: "ada" })).repeated, false);
    assert.equal((await reader.context(record)).status, "erased");
  });

  it("erases a record that is still on its way to the disk", async () => {
    const ledger = await create();
    const [{ record }] = await Promise.all([ledger.append(pauseDraft("s")), ledger.erase({ session: "s" })]);
    assert.equal((await ledger.reader.context(record)).status, "erased");
  });

  it("says why a session cannot be erased", async () => {
    const ledger = await create();
    await ledger.append(sampleRecord(1, 0));
    await assert.rejects(ledger.erase({ session: "test-session" }), {
      code: "NO_SUCH_KEY",
      message: /stored as given/,
    });
    await assert.rejects(ledger.erase(undefined as any), { code: "BAD_OWNER" });
    const off = await create({ privacy: "off" });
    assert.equal((await off.append(pauseDraft("s"))).record.context?.note, "private");
    await assert.rejects(off.erase({ session: "s" }), /does not encrypt/);
  });

  it("shares a daily key among sessions, and erases by day", async () => {
    const ledger = await create({ privacy: "daily" });
    const drafts = [
      ["a", "01"],
      ["b", "01"],
      ["a", "02"],
    ].map(([id, day]) => ({ ...pauseDraft(id!), timestamp: `2026-05-${day}T10:00Z` }));
    const logged = await Promise.all(drafts.map((draft) => ledger.append(draft)));
    await assert.rejects(ledger.erase({ session: "a" }), /daily keys.*--day/);
    assert.equal((await ledger.erase({ day: "2026-05-01" })).keyIds.length, 1);
    const statuses = logged.map(async ({ record }) => (await ledger.reader.context(record)).status);
    assert.deepEqual(await Promise.all(statuses), ["erased", "erased", "readable"]);
  });

  it("encrypts any payload under an erasable key, tied to its label", async () => {
    const ledger = await create();
    const envelope = ledger.encrypt({ name: "Ada" }, { subject: "c7" }, ["note", 1]);
    await ledger.appendEvent("note", { envelope });
    const reader = await LedgerReader.open(ledger.dir);
    assert.deepEqual(await reader.decrypt(envelope, ["note", 1]), {
      status: "readable",
      value: { name: "Ada" },
    });
    await assert.rejects(reader.decrypt(envelope, ["note", 2]), { code: "BAD_CIPHERTEXT" });
    await ledger.erase({ subject: "c7" });
    assert.equal((await reader.decrypt(envelope, ["note", 1])).status, "erased");
  });

  it("writes no record until a slow store has its key, and believes no store that keeps one", async () => {
    const flushes: (() => void)[] = [];
    const keyStore: KeyStore = {
      add: (owner) => owner,
      flush: () => new Promise((resolve) => flushes.push(resolve)),
      get: async () => new Uint8Array(32),
      list: async (owner) => [owner],
      destroy: async () => undefined,
    };
    const ledger = await create({ keyStore });
    const appends = [ledger.append(pauseDraft("a"))];
    await new Promise(setImmediate);
    appends.push(ledger.append(pauseDraft("b")));
    flushes[0]!();
    await new Promise(setImmediate);
    assert.deepEqual([flushes.length, logLines(ledger.dir).length], [2, 0]);
    flushes[1]!();
    await Promise.all(appends);
    await assert.rejects(ledger.erase({ session: "a" }), { code: "ERASE_FAILED" });
    assert.equal(logLines(ledger.dir).length, 2);
  });

  it("tells a damaged, newer or absent key file from an erasure", async () => {
    const ledger = await create();
    const { record } = await ledger.append(pauseDraft("s"));
    const path = join(ledger.dir, "privacy/keys");
    const bytes = readFileSync(path);
    writeFileSync(path, bytes.fill(1, 128 + 72, 128 + 73));
    await assert.rejects(ledger.reader.context(record), { code: "KEY_DAMAGED" });
    writeFileSync(path, bytes.fill("2", 17, 18));
    await assert.rejects(ledger.reader.context(record), { code: "NEWER_VERSION" });
    rmSync(path);
    assert.equal((await ledger.reader.context(record)).status, "no-key");
  });
});
