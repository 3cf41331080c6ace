import assert from "node:assert/strict";
import { createReadStream, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { toHex } from "../../src/core/bytes";
import { InputError } from "../../src/core/errors";
import { attestationsOf, decodeOts, encodeOts, openHeaderSource } from "../../src/ots";
import { pendingAge } from "../../src/ots/calendar";
import { verifyTimestamp } from "../../src/ots/verify";
import { verifyOts, type Timestamp } from "../../src/ots";
import { mutate } from "../support/mutate";
import { needsVectors } from "../support/needs";

describe("OpenTimestamps vectors", () => {
  let folder: string;
  let expected: any[];
  const bytesOf = (file: string) => readFileSync(join(folder, file));
  const valid = () => expected.filter(({ parses }) => parses);
  before(function () {
    folder = needsVectors(this, "ots");
    expected = JSON.parse(bytesOf("expected.json").toString());
  });

  it("covers every proof in the folder", () => {
    const files = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) =>
      name.endsWith(".ots"),
    );
    assert.deepEqual(new Set(expected.map(({ file }) => file)), new Set(files));
  });

  it("refuses the invalid ones", () => {
    const errors = expected
      .filter(({ parses }) => !parses)
      .map(
        ({ file }) =>
          () =>
            decodeOts(bytesOf(file)),
      );
    assert.equal(errors.length, 3);
    [/is not supported/, /limit of 4096/, /not a hash/].forEach((cause, index) =>
      assert.throws(errors[index]!, cause),
    );
  });

  it("finds each digest, operation and attestation, and writes the same bytes as stock tools", () => {
    const kinds = ({ branches }: Timestamp): string[] =>
      branches.flatMap(({ operation, timestamp }) => [operation.kind, ...kinds(timestamp)]);
    for (const vector of valid()) {
      const file = decodeOts(bytesOf(vector.file));
      assert.deepEqual([file.hash, toHex(file.timestamp.message)], [vector.hash_op, vector.digest]);
      assert.deepEqual([...new Set(kinds(file.timestamp))].sort(), vector.ops_used);
      const found = attestationsOf(file.timestamp).map((a) =>
        [
          toHex(a.message),
          a.kind === "pending" ? a.uri : a.kind === "bitcoin" ? a.height : toHex(a.tag),
        ].join(),
      );
      const wanted = vector.attestations.map((a: any) =>
        [a.message, a.type === "bitcoin" ? a.height : (a.uri ?? a.tag)].join(),
      );
      assert.deepEqual(found.sort(), wanted.sort(), vector.file);
      assert.equal(
        bytesOf(vector.file).equals(encodeOts(file)),
        vector.reserializes_identically,
        vector.file,
      );
    }
  });

  it("gives each its verdict against its document and the real headers", async () => {
    const source = await openHeaderSource({
      source: "file",
      path: join(folder, "headers.json"),
      network: "mainnet",
    });
    const headers = JSON.parse(bytesOf("headers.json").toString());
    for (const { file: name, attestations, documents } of valid()) {
      const file = decodeOts(bytesOf(name));
      const bitcoin = attestations.find((a: any) => a.type === "bitcoin");
      const waits = attestations.some((a: any) => a.type === "pending");
      const status = bitcoin
        ? bitcoin.matches_header
          ? "verified"
          : "invalid"
        : waits
          ? "pending"
          : "unchecked";
      const check = await verifyTimestamp(file.timestamp, source);
      assert.equal(check.status, status, name);
      if (status === "verified") {
        const { height, block_hash, time } = headers.find((h: any) => h.height === bitcoin.height);
        const { block } = check;
        assert.deepEqual(
          [block?.height, block?.hash, Date.parse(block!.time), block?.testChain],
          [height, block_hash, time * 1000, false],
        );
      }
      for (const document of documents) {
        const { checks } = await verifyOts(file, {
          document: createReadStream(join(folder, document)),
          source,
        });
        assert.deepEqual(
          checks.map((c) => c.status),
          ["verified", status],
          name,
        );
      }
    }
  });

  it("reads the time from a public calendar's commitment", () => {
    const { timestamp } = decodeOts(bytesOf("incomplete.txt.ots"));
    assert.equal(pendingAge(timestamp, Date.parse("2016-09-07T06:29:40Z")), 3_600_000);
  });

  it("verifies no mutation of a real proof for another digest, and fails only with errors of ours", async () => {
    const source = await openHeaderSource({ source: "file", path: join(folder, "headers.json") });
    let parsed = 0;
    for (const name of ["hello-world.txt.ots", "different-blockchains.txt.ots"]) {
      const digest = toHex(decodeOts(bytesOf(name)).timestamp.message);
      for (const bytes of mutate(bytesOf(name), { seed: 5, count: 1000 })) {
        try {
          const { timestamp } = decodeOts(bytes);
          const { status } = await verifyTimestamp(timestamp, source);
          if (status === "verified") assert.equal(toHex(timestamp.message), digest);
          parsed++;
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
        }
      }
    }
    assert.ok(parsed > 50);
  });
});
