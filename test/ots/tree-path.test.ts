import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { canonicalJson } from "../../src/core/canonical";
import { toHex } from "../../src/core/bytes";
import { entryLeaf } from "../../src/core/entry";
import { sha256 } from "../../src/core/sha256";
import { MemoryTree } from "../../src/core/tree";
import { proveInclusion } from "../../src/core/tree-proof";
import { attestationsOf, CalendarClient, decodeOts } from "../../src/ots";
import { esploraSource } from "../../src/ots/esplora";
import { encodePath } from "../../src/ots/codec";
import { verifyOts } from "../../src/ots";
import { applyPath } from "../../src/ots/operation";
import { attest, joinPath } from "../../src/ots/timestamp";
import { aggregate, exportRecord, inclusionPath } from "../../src/ots/tree-path";
import { servers } from "../support/bitcoin";
import { needsPythonOts } from "../support/needs";
import { sampleRecord } from "../support/records";

describe("inclusionPath", () => {
  it("leads from every leaf to the root, for sizes 1 to 40", () => {
    const tree = new MemoryTree();
    for (let size = 1; size <= 40; size++) {
      tree.append(Uint8Array.of(size - 1));
      for (let index = 0; index < size; index++) {
        const path = inclusionPath(index, size, proveInclusion(tree, index, size));
        assert.equal(toHex(applyPath(Uint8Array.of(index), path)), toHex(tree.root()));
      }
    }
  });

  it("refuses a path of the wrong shape", () => {
    assert.throws(() => inclusionPath(0, 2, []), { code: "BAD_PATH" });
    assert.throws(() => inclusionPath(0, 2, [new Uint8Array(31)]), { code: "BAD_PATH" });
    assert.throws(() => inclusionPath(2, 2, []), { code: "TREE_RANGE" });
  });
});

describe("aggregate", () => {
  it("leads 1,000 digests to one root by short paths", () => {
    const digests = Array.from({ length: 1000 }, (_, index) => sha256(String(index)));
    const { root, paths } = aggregate(digests);
    digests.forEach((digest, index) => assert.equal(toHex(applyPath(digest, paths[index]!)), toHex(root)));
    assert.equal(Math.max(...paths.map((path) => encodePath(path).length)), 402);
  });

  it("gives equal digests different nonces, and refuses none at all", () => {
    const [a, b] = aggregate([sha256("x"), sha256("x")]).paths.map((path) => toHex(path[0]!.argument!));
    assert.notEqual(a, b);
    assert.throws(() => aggregate([]), { code: "NO_DIGESTS" });
  });
});

describe("exportRecord", () => {
  const { calendar } = servers();
  const records = Array.from({ length: 11 }, (_, index) => sampleRecord(index + 1, index % 3 ? 1 : 0));
  const tree = new MemoryTree(records.map((record) => entryLeaf(record)));
  const inclusion = { size: 11, path: proveInclusion(tree, 6, 11).map(toHex) };

  /** Record 6, anchored through its tree, an aggregate and the local calendar. */
  async function exported() {
    const local = await calendar();
    const client = new CalendarClient({ calendars: [local.url] });
    const { root, paths } = aggregate([sha256("a"), tree.root(), sha256("b")]);
    const stamped = await client.stamp(root);
    await local.mine(6);
    const { timestamp } = await client.upgrade(stamped.timestamp);
    const files = exportRecord(records[6]!, 6, inclusion, joinPath(tree.root(), paths[1]!, timestamp));
    const id = await (await fetch(`${local.url}/block-height/1`)).text();
    return {
      ...files,
      url: local.url,
      header: await (await fetch(`${local.url}/block/${id}/header`)).text(),
    };
  }

  it("writes the record's line, and a proof that verifies for it", async () => {
    const { document, ots, url } = await exported();
    assert.equal(Buffer.from(document).toString(), canonicalJson(records[6]!));
    const file = decodeOts(ots);
    assert.equal(toHex(file.timestamp.branches[0]!.timestamp.message), toHex(entryLeaf(records[6]!)));
    assert.equal(
      (await verifyOts(file, { document, source: esploraSource(url, "regtest") })).status,
      "verified",
    );
  });

  it("refuses a record that is not under the root", () => {
    const rootTimestamp = attest(tree.root(), { kind: "bitcoin", height: 1 });
    assert.equal(
      attestationsOf(decodeOts(exportRecord(records[6]!, 6, inclusion, rootTimestamp).ots).timestamp).length,
      1,
    );
    assert.throws(() => exportRecord(records[5]!, 6, inclusion, rootTimestamp), { code: "OTS_MISMATCH" });
  });

  it("is read by npm opentimestamps, to the block's Merkle root", async () => {
    const { DetachedTimestampFile, Notary, Ops } = require("opentimestamps/index.js");
    const { document, ots, header } = await exported();
    const file = DetachedTimestampFile.deserialize(Buffer.from(ots));
    assert.deepEqual(
      file.fileDigest(),
      DetachedTimestampFile.fromBytes(new Ops.OpSHA256(), Buffer.from(document)).fileDigest(),
    );
    const blocks = [...file.timestamp.allAttestations()]
      .filter(([, attestation]) => attestation instanceof Notary.BitcoinBlockHeaderAttestation)
      .map(([message, { height }]) => [toHex(Uint8Array.from(message)), height]);
    assert.deepEqual(blocks, [[header.slice(72, 136), 1]]);
  });

  it("is verified by python3-opentimestamps, through a real transaction and header", async function () {
    const python = needsPythonOts(this);
    const { document, ots, header } = await exported();
    const script = `
import hashlib, sys
import bitcoin
from bitcoin.core import CBlockHeader, CheckProofOfWork, CTransaction
from opentimestamps.core.notary import BitcoinBlockHeaderAttestation
from opentimestamps.core.serialize import BytesDeserializationContext, BytesSerializationContext
from opentimestamps.core.timestamp import DetachedTimestampFile

document, ots, raw = map(bytes.fromhex, sys.argv[1:])
file = DetachedTimestampFile.deserialize(BytesDeserializationContext(ots))
assert file.file_digest == hashlib.sha256(document).digest()
out = BytesSerializationContext()
file.serialize(out)
assert out.getbytes() == ots

bitcoin.SelectParams("regtest")
header = CBlockHeader.deserialize(raw)
CheckProofOfWork(header.GetHash(), header.nBits)
step = file.timestamp
while step.ops:
    if len(step.msg) == 94:
        print("OP_RETURN", CTransaction.deserialize(step.msg).vout[0].scriptPubKey.is_unspendable())
    (step,) = step.ops.values()
(attestation,) = step.attestations
assert isinstance(attestation, BitcoinBlockHeaderAttestation)
print(attestation.height, attestation.verify_against_blockheader(step.msg, header) == header.nTime)
`;
    const printed = execFileSync(python, ["-c", script, toHex(document), toHex(ots), header], {
      encoding: "utf8",
    });
    assert.equal(printed, "OP_RETURN True\n1 True\n");
  });
});
