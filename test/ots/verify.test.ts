import assert from "node:assert/strict";
import { toHex, utf8ToBytes } from "../../src/core/bytes";
import { sha256 } from "../../src/core/sha256";
import { mineHeader, REGTEST_GENESIS } from "../../src/devnet/bitcoin-block";
import { verifyOts } from "../../src/ots";
import { esploraSource } from "../../src/ots/esplora";
import { trustedHeaders } from "../../src/ots/trusted-headers";
import { verifyTimestamp } from "../../src/ots/verify";
import { parseHeader } from "../../src/ots/header";
import { linkFault, workFault } from "../../src/ots/header";
import { attest, mergeTimestamps } from "../../src/ots/timestamp";
import { idOf, mainnetHeaders, servers } from "../support/bitcoin";

const DOCUMENT = utf8ToBytes("a document");
const ROOT = sha256(DOCUMENT);
const OTHER = sha256("another");
const inBlock = (height: number, root = ROOT) => attest(root, { kind: "bitcoin", height });

/** Extends a chain by one regtest block for each Merkle root. */
function extend(chain: Uint8Array[], roots: Uint8Array[]) {
  for (const root of roots) chain.push(mineHeader(parseHeader(chain.at(-1)!).hash, root, 1_800_000_000));
  return chain;
}
const regtest = (confirmations: number) =>
  extend([REGTEST_GENESIS], [ROOT, ...Array(confirmations - 1).fill(OTHER)]);
const listOf = (chain: Uint8Array[]) => chain.map((header, height) => ({ height, header: toHex(header) }));

describe("verifyTimestamp", () => {
  const { esplora, serve } = servers();
  const onRegtest = async (chain: Uint8Array[]) => esploraSource(await esplora(chain), "regtest");

  it("is pending below six confirmations, then verified on a labelled test chain", async () => {
    const chain = regtest(1);
    const source = await onRegtest(chain);
    for (let count = 1; count < 6; count++, extend(chain, [OTHER])) {
      const { status, block } = await verifyTimestamp(inBlock(1), source);
      assert.deepEqual([status, block?.confirmations], ["pending", count]);
    }
    const time = "2027-01-15T08:00:00.000Z";
    assert.deepEqual(await verifyTimestamp(inBlock(1), source), {
      name: "bitcoin",
      status: "verified",
      reason: `existed by ${time}, in block 1 of a test chain (regtest, not Bitcoin)`,
      block: {
        height: 1,
        hash: idOf(chain[1]!),
        time,
        network: "regtest",
        testChain: true,
        confirmations: 6,
      },
    });
  });

  it("verifies Bitcoin's own first block through five more", async () => {
    const chain = mainnetHeaders();
    const source = esploraSource(await esplora(chain), "mainnet");
    const { status, reason, block } = await verifyTimestamp(inBlock(0, chain[0]!.subarray(36, 68)), source);
    assert.deepEqual(
      [status, reason, block?.testChain],
      ["verified", "existed by 2009-01-03T18:15:05.000Z, in Bitcoin block 0", false],
    );
  });

  it("never lets a test chain pass as mainnet", async () => {
    const grafted = extend(mainnetHeaders().slice(0, 1), [ROOT, ...Array(5).fill(OTHER)]);
    for (const [chain, cause] of [
      [regtest(6), /does not serve Bitcoin mainnet/],
      [grafted, /block 1 has too little proof of work for mainnet/],
    ] as const) {
      const check = await verifyTimestamp(inBlock(1), esploraSource(await esplora(chain), "mainnet"));
      assert.deepEqual([check.status, check.block], ["unchecked", undefined]);
      assert.match(check.reason, cause);
    }
    const trusted = trustedHeaders(listOf(regtest(1)), { network: "mainnet" });
    assert.equal((await verifyTimestamp(inBlock(1), trusted)).status, "invalid");
  });

  it("counts no confirmation that is unlinked or lacks work", async () => {
    const real = mainnetHeaders();
    const unworked = Buffer.from(real[5]!).fill(0, 76);
    for (const [chain, cause] of [
      [real.with(3, real[4]!), /block 3 does not follow/],
      [real.with(5, unworked), /block 5 lacks the proof of work/],
      [extend(real.slice(0, 5), [OTHER]), /block 5 has too little proof of work/],
    ] as const) {
      const source = esploraSource(await esplora(chain), "mainnet");
      const { status, reason } = await verifyTimestamp(inBlock(0, real[0]!.subarray(36, 68)), source);
      assert.equal(status, "unchecked");
      assert.match(reason, cause);
    }
  });

  it("calls a wrong Merkle root invalid only once the block is final", async () => {
    const wrong = inBlock(1, OTHER);
    const young = await verifyTimestamp(wrong, await onRegtest(regtest(5)));
    assert.deepEqual([young.status, young.block], ["pending", undefined]);
    assert.equal((await verifyTimestamp(wrong, await onRegtest(regtest(6)))).status, "invalid");
  });

  it("keeps pending and unchecked apart from invalid", async () => {
    const broken = esploraSource(await serve(() => new Response("", { status: 503 })), "regtest");
    const unknown = attest(ROOT, { kind: "unknown", tag: new Uint8Array(8), payload: new Uint8Array() });
    const source = await onRegtest(regtest(8));
    const cases = [
      ["pending", attest(ROOT, { kind: "pending", uri: "https://a.example" }), broken],
      ["unchecked", inBlock(1), broken],
      ["unchecked", inBlock(1), undefined],
      ["unchecked", inBlock(99), source],
      ["unchecked", unknown, source],
      ["unchecked", mergeTimestamps(inBlock(2), inBlock(99)), source],
      [
        "invalid",
        mergeTimestamps(inBlock(2), attest(ROOT, { kind: "pending", uri: "https://a.example" })),
        source,
      ],
    ] as const;
    const checks = await Promise.all(cases.map(([, timestamp, from]) => verifyTimestamp(timestamp, from)));
    assert.deepEqual(
      checks.map(({ status }) => status),
      cases.map(([status]) => status),
    );
  });

  it("gives the earliest good block, whatever the other branches say", async () => {
    const source = trustedHeaders(listOf(extend([REGTEST_GENESIS], [OTHER, ROOT, ROOT])));
    const { status, block } = await verifyTimestamp(
      mergeTimestamps(inBlock(3), inBlock(1), inBlock(2)),
      source,
    );
    assert.deepEqual([status, block?.height, block?.testChain], ["verified", 2, true]);
  });

  it("asks about 16 blocks at most, and does not call the rest invalid", async () => {
    const source = trustedHeaders(listOf(extend([REGTEST_GENESIS], [...Array(16).fill(OTHER), ROOT])));
    const claims = Array.from({ length: 17 }, (_, index) => inBlock(index + 1));
    const { status, reason } = await verifyTimestamp(mergeTimestamps(inBlock(1), ...claims), source);
    assert.deepEqual([status, reason], ["unchecked", "only the first 16 of 17 blocks were checked"]);
  });

  it("refuses a trusted header whose Merkle root was swapped", async () => {
    const forged = mainnetHeaders()[1]!;
    forged.set(ROOT, 36);
    const { status, reason } = await verifyTimestamp(inBlock(0), trustedHeaders(listOf([forged])));
    assert.equal(status, "invalid");
    assert.match(reason, /lacks the proof of work/);
  });
});

describe("verifyOts", () => {
  it("dates only the document that was stamped", async () => {
    const source = trustedHeaders(listOf(regtest(1)));
    const ends = [];
    for (const document of [DOCUMENT, OTHER, undefined]) {
      const { status, block } = await verifyOts(
        { hash: "sha256", timestamp: inBlock(1) },
        { document, source },
      );
      ends.push([status, block?.height]);
    }
    assert.deepEqual(ends, [
      ["verified", 1],
      ["invalid", undefined],
      ["unchecked", undefined],
    ]);
  });
});

describe("block headers", () => {
  it("take no negative, zero or overflowing target as work", () => {
    for (const bits of [0x20ffffff, 0x20000000, 0x2100ffff, 0xff7fffff, 0x00123456]) {
      const header = Buffer.from(REGTEST_GENESIS);
      header.writeUInt32LE(bits, 72);
      assert.ok(workFault(parseHeader(header), "regtest"), bits.toString(16));
    }
  });

  it("get easier on mainnet only at a retarget, and at most four times", () => {
    const [parent, child] = mainnetHeaders().map(parseHeader);
    const fault = (height: number, factor: bigint) =>
      linkFault(parent!, { ...child!, target: parent!.target * factor }, height, "mainnet") !== undefined;
    assert.deepEqual(
      [fault(2015, 1n), fault(2015, 2n), fault(2016, 4n), fault(2016, 5n)],
      [false, true, false, true],
    );
  });
});
