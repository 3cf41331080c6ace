import assert from "node:assert/strict";
import fc from "fast-check";
import { fromHex, toHex, utf8ToBytes } from "../../src/core/bytes";
import { InputError } from "../../src/core/errors";
import {
  decodeOts,
  decodePath,
  decodeTimestamp,
  encodeOts,
  encodePath,
  encodeTimestamp,
} from "../../src/ots/codec";
import { applyPath, type Operation } from "../../src/ots/operation";
import { attest, attestationsOf, joinPath, mergeTimestamps, type Attestation } from "../../src/ots/timestamp";
import { numberBytes } from "../../src/ots/wire";
import { mutate } from "../support/mutate";

const DIGEST = new Uint8Array(32).fill(7);
const MAGIC = "004f70656e54696d657374616d7073000050726f6f6600bf89e2e884e89294";
const BITCOIN = "000588960d73d71901";
const PENDING = "0083dfe30d2ef90c8e";
const UNKNOWN = "000102030405060708";
const BLOCK_5 = `${BITCOIN}0105`;

const field = (hex: string) => toHex(numberBytes(hex.length / 2)) + hex;
const read = (hex: string, message: Uint8Array = DIGEST) => decodeTimestamp(fromHex(hex), message);
const pending = (uri: string) => PENDING + field(field(toHex(utf8ToBytes(uri))));
const SAMPLE = fromHex(
  `${MAGIC}0108${toHex(DIGEST)}f002abcd08ff${UNKNOWN}01aaff${pending("https://a.example")}ff0203${BLOCK_5}f101eef2f367${BLOCK_5}`,
);

describe("OpenTimestamps codec", () => {
  for (const [name, hex, result] of [
    ["sha1", "02", "a9993e364706816aba3e25717850c26c9cd0d89d"],
    ["ripemd160", "03", "8eb208f7e05d987a9b044a8e98c6b087f15a0bfc"],
    ["sha256", "08", "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"],
    ["keccak256", "67", "4e03657aea45a94fc7d47ba826c8d667c0d1e6e33a64a036ec44f58fa12d6c45"],
    ["append", "f001ff", "616263ff"],
    ["prepend", "f101ff", "ff616263"],
    ["reverse", "f2", "636261"],
    ["hexlify", "f3", "363136323633"],
  ]) {
    it(`applies ${name}`, () => {
      const timestamp = read(hex + BLOCK_5, utf8ToBytes("abc"));
      assert.equal(timestamp.branches[0]!.operation.kind, name);
      assert.equal(toHex(attestationsOf(timestamp)[0]!.message), result);
      assert.equal(toHex(timestamp.message), "616263");
    });
  }

  it("writes back what it read, unknown attestations too", () => {
    assert.equal(toHex(encodeOts(decodeOts(SAMPLE))), toHex(SAMPLE));
  });

  it("refuses every truncation, and any trailing byte", () => {
    for (let length = 0; length < SAMPLE.length; length++) {
      assert.throws(() => decodeOts(SAMPLE.subarray(0, length)), /cut short|not an OpenTimestamps proof/);
    }
    assert.throws(() => decodeOts(Uint8Array.of(...SAMPLE, 0)), /after the end of the proof/);
  });

  const forks = (count: number, rest = BLOCK_5) =>
    Array.from(
      { length: count },
      (_, n) => `${n < count - 1 ? "ff" : ""}f001${toHex(Uint8Array.of(n))}${rest}`,
    ).join("");
  for (const [name, limit, make] of [
    ["a message", 4096, (n) => `f0${field("00".repeat(n - 32))}${BLOCK_5}`],
    ["a hexlified message", 2048, (n) => `f0${field("00".repeat(n - 32))}f3${BLOCK_5}`],
    ["an attestation", 8192, (n) => UNKNOWN + field("00".repeat(n))],
    ["a URI", 1000, (n) => pending("a".repeat(n))],
    ["depth", 256, (n) => "08".repeat(n - 1) + BLOCK_5],
    ["fan-out", 64, forks],
    ["steps", 4096, (n) => "08".repeat(n - 4032) + forks(63, "08".repeat(62) + BLOCK_5)],
  ] as [string, number, (size: number) => string][]) {
    it(`takes ${name} up to ${limit}, and no further`, () => {
      assert.equal(toHex(encodeTimestamp(read(make(limit)))), make(limit));
      assert.throws(() => read(make(limit + 1)), { code: "OTS_LIMIT" });
    });
  }

  for (const [name, hex, message] of [
    ["an unknown operation", `55${BLOCK_5}`, /byte 1: unknown operation 0x55/],
    ["a fork of a fork", `ffff${BLOCK_5}`, /unknown operation 0xff/],
    ["an empty argument", `f000${BLOCK_5}`, /empty argument/],
    ["a padded number", `${BITCOIN}028500`, /padded/],
    ["a height past 2^53", BITCOIN + field(`${"ff".repeat(7)}10`), /too large/],
    ["an endless number", `f0${"ff".repeat(100)}`, /too large/],
    ["bytes left in an attestation", `${BITCOIN}020505`, /after the end of an attestation/],
    ["a number that runs out of its attestation", `ff${BITCOIN}0185${BLOCK_5}`, /cut short/],
    ["a URI with a login", pending("https://a.example@b.example"), /only letters/],
    ["a URI with a line break", pending("https://a.example\n"), /only letters/],
    ["more than 1 MiB", "08".repeat(2 ** 20 + 1), /larger than the limit/],
  ] as const) {
    it(`refuses ${name}`, () => assert.throws(() => read(hex), { name: "InputError", message }));
  }

  it("refuses a newer version clearly", () => {
    assert.throws(() => decodeOts(fromHex(`${MAGIC}0208`)), { code: "OTS_VERSION", message: /version 2/ });
  });

  it("keeps both halves of a branch that is written twice", () => {
    assert.equal(
      toHex(encodeTimestamp(read(`ff08${BITCOIN}010608${BLOCK_5}`))),
      `08ff${BLOCK_5}${BITCOIN}0106`,
    );
  });

  it("never writes what it would refuse to read", () => {
    assert.throws(() => encodeTimestamp(attest(DIGEST, { kind: "pending", uri: "a b" })), InputError);
    assert.throws(() => encodeTimestamp(attest(DIGEST, { kind: "bitcoin", height: -1 })), InputError);
    assert.throws(() => encodeTimestamp({ message: DIGEST, attestations: [], branches: [] }), InputError);
    assert.throws(() => encodeOts({ hash: "sha1", timestamp: read(BLOCK_5) }), /not a sha1 digest/);
  });

  it("ends every mutation in a proof that it can write back, or in an error of ours", () => {
    const ends = { read: 0, refused: 0 };
    for (const bytes of mutate(SAMPLE, { seed: 2, count: 5000 })) {
      let file;
      try {
        file = decodeOts(bytes);
      } catch (error) {
        assert.ok(error instanceof InputError, `${toHex(bytes)}: ${String(error)}`);
        ends.refused++;
        continue;
      }
      const written = encodeOts(file);
      assert.deepEqual(encodeOts(decodeOts(written)), written);
      ends.read++;
    }
    assert.ok(ends.read > 50 && ends.refused > 50, JSON.stringify(ends));
  });

  const operation = fc.oneof(
    fc.record({ kind: fc.constantFrom("sha256", "ripemd160", "reverse") }),
    fc.record({
      kind: fc.constantFrom("append", "prepend"),
      argument: fc.uint8Array({ minLength: 1, maxLength: 2, max: 1 }),
    }),
  ) as fc.Arbitrary<Operation>;
  const path = fc.array(operation, { maxLength: 4 });
  const attestation = fc.oneof(
    fc.record({ kind: fc.constant("bitcoin"), height: fc.maxSafeNat() }),
    fc.record({ kind: fc.constant("pending"), uri: fc.constantFrom("https://a", "https://ab", "https://b") }),
  ) as fc.Arbitrary<Attestation>;

  it("merges in any order to the same bytes, and loses nothing", () => {
    const line = fc
      .tuple(path, attestation)
      .map(([steps, end]) => joinPath(DIGEST, steps, attest(applyPath(DIGEST, steps), end)));
    const facts = (...all: ReturnType<typeof read>[]) =>
      new Set(
        all.flatMap(attestationsOf).map((fact) => JSON.stringify({ ...fact, message: toHex(fact.message) })),
      );
    fc.assert(
      fc.property(line, fc.array(line, { maxLength: 6 }), (first, others) => {
        const bytes = encodeTimestamp(mergeTimestamps(first, ...others));
        assert.deepEqual(
          encodeTimestamp(mergeTimestamps(first, ...others.toReversed(), ...others, first)),
          bytes,
        );
        assert.deepEqual(facts(decodeTimestamp(bytes, DIGEST)), facts(first, ...others));
      }),
      { seed: 3 },
    );
  });

  it("refuses to merge or join timestamps of different messages", () => {
    assert.throws(() => mergeTimestamps(read(BLOCK_5), read(BLOCK_5, Uint8Array.of(1))), {
      code: "OTS_MISMATCH",
    });
    assert.throws(() => joinPath(DIGEST, [{ kind: "sha256" }], read(BLOCK_5)), { code: "OTS_MISMATCH" });
  });

  it("stores a path by itself", () => {
    fc.assert(
      fc.property(path, (steps) =>
        assert.deepEqual(
          decodePath(encodePath(steps)),
          steps.map((step) => ({ ...step })),
        ),
      ),
      { seed: 4 },
    );
    assert.throws(() => decodePath(fromHex("f005aa")), /cut short/);
    assert.throws(() => decodePath(new Uint8Array(256).fill(8)), { code: "OTS_LIMIT" });
  });
});
