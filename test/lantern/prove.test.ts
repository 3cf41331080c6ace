import assert from "node:assert/strict";
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { toHex } from "../../src/core/bytes";
import { sha256 } from "../../src/core/sha256";
import {
  anchorLedger,
  exportProof,
  ledgerStatus,
  proveEntry,
  proveExtension,
  storedEvidence,
} from "../../src/lantern";
import { LedgerReader } from "../../src/ledger";
import { decodeOts, encodeOts } from "../../src/ots/codec";
import { openHeaderSource } from "../../src/ots/open-source";
import { attest } from "../../src/ots/timestamp";
import { verifyTimestamp } from "../../src/ots/verify";
import { auditLog, verifyProof } from "../../src/verify";
import { tempFolder } from "../support/folder";
import { addRecords, away, copyOf, eventually, listener, lying, newLedger, useSite } from "./rig";

describe("proofs and timestamps", () => {
  const site = useSite({ blockMs: false });
  const stampedSize = async (dir: string) => (await anchorLedger(dir)).timestamps.stampedSize;

  async function finalise(dir: string) {
    const size = await addRecords(dir, 2);
    await eventually(async () => (await stampedSize(dir)) === size);
    await site.calendar.mine(6);
    await anchorLedger(dir, { until: "final" });
  }

  describe("of a ledger with three anchored batches", () => {
    let dir: string;
    before(async () => {
      dir = await newLedger([site]);
      for (let batch = 0; batch < 3; batch++) await finalise(dir);
    });

    it("gives every entry its first covering anchor and its earliest timestamp, offline", async () => {
      const asked = site.node.requests.length;
      const proved = await Promise.all([...Array(9).keys()].map((index) => proveEntry(dir, { index })));
      assert.equal(site.node.requests.length, asked);
      for (const [index, { proof, warnings }] of proved.entries()) {
        const size = 3 * Math.floor(index / 3) + 3;
        assert.deepEqual(
          [proof.inclusion.size, proof.anchors[0]!.size, proof.timestamp!.size, warnings],
          [size, size, size, []],
        );
      }
      for (const index of [0, 5, 7]) {
        assert.equal((await verifyProof(proved[index]!.proof, { network: site.network })).status, "verified");
      }
    });

    it("exports a record whose .ots file leads from its bytes to the block", async () => {
      const { document, ots } = exportProof((await proveEntry(dir, { sequenceId: 3 })).proof);
      assert.equal(Buffer.from(document).toString(), (await LedgerReader.open(dir)).line(3));
      const { timestamp } = decodeOts(ots);
      assert.equal(toHex(timestamp.message), toHex(sha256(document)));
      assert.equal(
        (await verifyTimestamp(timestamp, await openHeaderSource(site.calendar.bitcoin))).status,
        "verified",
      );
    });

    it("proves that one size extends another (TML §9.2)", async () => {
      const proof = await proveExtension(dir, { from: 3 });
      assert.equal(proof.newer.size, 9);
      assert.equal((await verifyProof(proof, { network: site.network })).status, "verified");
      for (const range of [
        { from: 0 },
        { from: 10 },
        { from: 6, to: 3 },
        { from: 3, to: 10 },
        { from: 1.5 },
      ]) {
        await assert.rejects(proveExtension(dir, range), { name: "InputError", code: "TREE_RANGE" });
      }
    });

    it("offers an audit what it signed and wrote, and its newest timestamp", async () => {
      const { heads, timestamp } = await storedEvidence(dir);
      const head = { size: 9, root: (await LedgerReader.open(dir)).root() };
      assert.deepEqual(
        heads,
        ["last signed", "last written"].map((source) => ({ ...head, source })),
      );
      assert.deepEqual([timestamp!.size, timestamp!.root], [head.size, head.root]);
    });

    it("lets an audit find an edit in the open batch, which no seal covers", async () => {
      const edited = copyOf(dir);
      await addRecords(edited, 1, { seal: false });
      const segment = join(edited, "log", readdirSync(join(edited, "log"))[0]!);
      writeFileSync(segment, readFileSync(segment, "utf8").replace(/test-model(?=.*\n$)/, "best-model"));
      assert.equal((await auditLog(edited)).status, "verified");
      const { status, checks } = await auditLog(edited, await storedEvidence(edited));
      assert.deepEqual(
        [status, checks.find((check) => check.status === "invalid")?.name],
        ["invalid", "last written"],
      );
    });

    it("proves from a folder with nothing but the log", async () => {
      const bare = tempFolder();
      cpSync(join(dir, "log"), join(bare, "log"), { recursive: true });
      const { proof, warnings } = await proveEntry(bare, { sequenceId: 6 });
      assert.deepEqual([proof.index, proof.logId, proof.anchors, warnings.length], [7, undefined, [], 2]);
      await assert.rejects(proveEntry(bare, { sequenceId: 7 }), { code: "NO_SUCH_RECORD" });
      await assert.rejects(proveEntry(bare, { index: 9 }), { code: "NO_SUCH_ENTRY" });
    });
  });

  it("proves a record that is not sealed yet, with warnings", async () => {
    const dir = await newLedger([site]);
    await addRecords(dir, 2, { seal: false });
    const { proof, warnings } = await proveEntry(dir, { sequenceId: 1 });
    assert.match(warnings.join(), /not sealed.*not anchored.*no Bitcoin timestamp/);
    assert.equal((await verifyProof(proof, { network: site.network })).status, "pending");
    assert.throws(() => exportProof(proof), { code: "NO_TIMESTAMP" });
  });

  it("calls a timestamp final at six confirmations, and needs no relayer for that (TML §8.1)", async () => {
    const dir = await newLedger([site]);
    await addRecords(dir);
    await eventually(() => stampedSize(dir));
    site.fault = away;
    for (const [blocks, finalSize] of [
      [5, 0],
      [1, 2],
    ] as const) {
      await site.calendar.mine(blocks);
      await assert.rejects(anchorLedger(dir), { name: "UnavailableError" });
      assert.equal((await ledgerStatus(dir)).timestamps.finalSize, finalSize);
    }
  });

  it("warns of a timestamp that is pending for too long", async () => {
    const dir = await newLedger([site]);
    await addRecords(dir);
    for (const [hours, warned] of [
      [23, false],
      [25, true],
    ] as const) {
      const { codes, onNotice } = listener();
      const { warnings } = await anchorLedger(dir, { onNotice, now: () => Date.now() + hours * 3_600_000 });
      assert.deepEqual([codes().includes("TIMESTAMP_OVERDUE"), warnings.length > 0], [warned, warned]);
    }
  });

  it("stores no timestamp that is garbled, of another digest, or false", async () => {
    const dir = await newLedger([site]);
    await addRecords(dir);
    await site.calendar.mine(7);
    const root = (await LedgerReader.open(dir)).root();
    const claim = (digest: Uint8Array) =>
      encodeOts({ hash: "sha256", timestamp: attest(digest, { kind: "bitcoin", height: 1 }) });
    for (const bytes of [Uint8Array.of(1, 2, 3), claim(sha256("other")), claim(Buffer.from(root, "hex"))]) {
      const item = { size: 2, root, state: "complete", ots: Buffer.from(bytes).toString("base64") };
      site.fault = lying(/timestamps$/, () => ({ items: [item], more: false }));
      const { codes, onNotice } = listener();
      assert.equal((await anchorLedger(dir, { onNotice })).timestamps.stampedSize, 0);
      assert.ok(codes().includes("BAD_TIMESTAMP"));
    }
  });
});
