import assert from "node:assert/strict";
import { Readable } from "node:stream";
import { anchorBatch } from "../../src/chain/anchor";
import { signCheckpoint } from "../../src/chain/checkpoints";
import { randomSigner } from "../../src/chain/signer";
import { toHex } from "../../src/core/bytes";
import { sha256 } from "../../src/core/sha256";
import { MemoryTree } from "../../src/core/tree";
import { proveInclusion } from "../../src/core/tree-proof";
import { verifyProof } from "../../src/verify";
import { startChain, type TestChain } from "../support/chain";
import { sampleRecord } from "../support/records";
import { HandLog, statuses } from "./hand-log";

describe("verifying roots", () => {
  let chain: TestChain;
  const verify = (proof: object) => verifyProof({ format: "tml-proof", version: 1, ...proof }, chain);
  const [honest, fork] = [new HandLog(), new HandLog()];
  const [first, second] = [honest.batch(sampleRecord(1), sampleRecord(2, 0)), honest.batch(sampleRecord(3))];
  const forked = fork.batch(sampleRecord(1), sampleRecord(2));
  fork.batch(sampleRecord(3));

  before(async () => (chain = await startChain()));
  after(() => chain.close());

  it("checks two roots against each other, and the newer against the chain", async () => {
    const extension = (log: HandLog) => ({
      kind: "consistency",
      older: log.head(3),
      newer: log.head(5),
      path: log.consistency(3, 5).map(toHex),
    });
    assert.equal((await verify(extension(honest))).status, "verified");
    assert.equal((await verify({ ...extension(honest), older: fork.head(3) })).status, "invalid");
    assert.equal((await verify({ ...extension(honest), older: honest.head(0), path: [] })).status, "invalid");
    const log = await chain.openLog();
    assert.equal((await verify({ ...extension(honest), logId: log.id })).status, "pending");
    await chain.anchor(log, second);
    assert.equal((await verify({ ...extension(honest), logId: log.id })).status, "verified");
    assert.deepEqual(statuses(await verify({ ...extension(fork), logId: log.id })), {
      consistency: "verified",
      evm: "invalid",
    });
  });

  it("calls a pooled root existence-only, and refuses one outside the pool", async () => {
    const roots = ["a", "b", "c"].map((text) => sha256(text));
    const pool = new MemoryTree(roots);
    const place = await chain.send(chain.anvil.funded, anchorBatch(toHex(pool.root()), "pool", "DIM"));
    const anchor = {
      chainId: 31337,
      ...place,
      index: 1,
      size: 3,
      root: toHex(pool.root()),
      path: proveInclusion(pool, 1, 3).map(toHex),
    };
    const verdict = await verify({ kind: "pooled", root: toHex(roots[1]!), anchors: [anchor] });
    assert.deepEqual(
      [verdict.existenceOnly, statuses(verdict)],
      [true, { evm: "verified", bitcoin: "pending" }],
    );
    assert.equal(
      (await verify({ kind: "pooled", root: toHex(roots[0]!), anchors: [anchor] })).status,
      "invalid",
    );
    const unsent = {
      ...anchor,
      index: 0,
      size: 1,
      root: toHex(new MemoryTree([roots[0]!]).root()),
      path: [],
    };
    assert.equal(
      (await verify({ kind: "pooled", root: toHex(roots[0]!), anchors: [unsent] })).status,
      "invalid",
    );
  });

  it("holds a pooled root to its document, and takes a document with no other proof", async () => {
    const versioned = { format: "tml-proof", version: 1 };
    const proof = { ...versioned, kind: "pooled", root: toHex(sha256("a report")), anchors: [] };
    const own = await verifyProof(proof, {
      document: Readable.from([Buffer.from("a "), Buffer.from("report")]),
    });
    assert.deepEqual([own.status, statuses(own).document], ["unchecked", "verified"]);
    const other = await verifyProof(proof, { document: Buffer.from("another") });
    assert.deepEqual([other.status, statuses(other).document], ["invalid", "invalid"]);
    const extension = {
      ...versioned,
      kind: "consistency",
      older: honest.head(3),
      newer: honest.head(3),
      path: [],
    };
    await assert.rejects(verifyProof(extension, { document: new Uint8Array() }), { code: "BAD_USAGE" });
  });

  it("accepts a conflict only if the log's key signed both sides, and they contradict each other", async () => {
    const log = await chain.openLog();
    const sign = (checkpoint: typeof first, signer = log.signer) =>
      signCheckpoint(chain.network, signer, { ...checkpoint, logId: log.id });
    const against = async (other: object) =>
      statuses(await verify({ kind: "conflict", checkpoints: [await sign(first), other] }));
    assert.deepEqual(await against(await sign(forked)), { conflict: "verified", signatures: "verified" });
    assert.equal((await against(await sign({ ...second, pauses: 0 }))).conflict, "verified");
    assert.deepEqual(await against(await sign(second)), { conflict: "invalid" });
    assert.deepEqual(await against(await sign(first)), { conflict: "invalid" });
    assert.equal((await against(await sign(forked, randomSigner()))).signatures, "invalid");
  });
});
