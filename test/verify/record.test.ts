import assert from "node:assert/strict";
import { closeLog } from "../../src/chain/anchor";
import { addressKeyId, modelId } from "../../src/chain/ids";
import { revokeKey } from "../../src/chain/keys";
import type { Network } from "../../src/chain/network";
import { registerModel, rotateProfile } from "../../src/chain/profiles";
import { fromHex } from "../../src/core/bytes";
import { TmlError } from "../../src/core/errors";
import { parseJson } from "../../src/core/json";
import { startCalendar, type TestCalendar } from "../../src/devnet/calendar";
import { listen } from "../../src/io/listen";
import { CalendarClient } from "../../src/ots/calendar";
import { encodeOts } from "../../src/ots/codec";
import { verifyProof } from "../../src/verify";
import { startChain, type TestChain } from "../support/chain";
import { mutate } from "../support/mutate";
import { sampleRecord } from "../support/records";
import { HandLog, statuses } from "./hand-log";

describe("verifying a record", () => {
  let chain: TestChain;
  let calendar: TestCalendar;
  let network: Network;
  let good: any;
  let pendingOts: string;
  const verify = (proof: unknown, changes: Partial<Network> = {}) =>
    verifyProof(proof, { network: { ...network, ...changes } });
  const word = (digit: string) => `0x${digit.repeat(64)}` as const;

  /** A permit and a pause, anchored with whatever count of pauses the vendor cares to sign. */
  async function anchored(pauses = 1) {
    const [log, opened] = [new HandLog(), await chain.openLog()];
    const anchor = await chain.anchor(opened, { ...log.batch(sampleRecord(1), sampleRecord(2, 0)), pauses });
    return { log, opened, anchor };
  }

  before(async () => {
    [chain, calendar] = await Promise.all([startChain(), startCalendar({ blockMs: false })]);
    network = { ...chain.network, bitcoin: calendar.bitcoin };
    const { log, anchor } = await anchored();
    const client = new CalendarClient({ calendars: [calendar.url] });
    const base64 = ({ timestamp }: any) =>
      Buffer.from(encodeOts({ hash: "sha256", timestamp })).toString("base64");
    const stamped = await client.stamp(fromHex(anchor.root));
    pendingOts = base64(stamped);
    await calendar.mine(6);
    good = {
      ...log.proof(1, anchor),
      timestamp: { ...log.inclusion(1, 3), ots: base64(await client.upgrade(stamped.timestamp)) },
    };
  });
  after(() => Promise.all([chain.close(), calendar.close()]));

  it("verifies on both chains, and says that they are test chains", async () => {
    const verdict = await verify(good);
    assert.deepEqual(statuses(verdict), {
      inclusion: "verified",
      evm: "verified",
      lantern: "verified",
      bitcoin: "verified",
    });
    assert.deepEqual(
      [verdict.status, verdict.testChain, verdict.anchor?.lantern, verdict.warnings],
      ["verified", true, "LIT", []],
    );
  });

  it("never takes the test chain for Bitcoin mainnet", async () => {
    const verdict = await verify(good, { bitcoin: { ...calendar.bitcoin, network: "mainnet" } });
    assert.equal(statuses(verdict).bitcoin, "unchecked");
  });

  it("refuses any edit of the record, with no network too", async () => {
    const edits = [
      { decision_state: 1 },
      { extra: 1 },
      { timestamp: "2026-01-01T00:00:02.001Z" },
      { context: undefined },
    ];
    for (const edit of edits) {
      assert.equal((await verifyProof({ ...good, record: { ...good.record, ...edit } })).status, "invalid");
    }
    assert.equal((await verify({ ...good, index: 0 })).status, "invalid");
  });

  it("refuses a proof from another history, however well it hangs together", async () => {
    const anchor = { ...good.anchors[0], logId: good.logId };
    const sameSize = new HandLog();
    sameSize.batch(sampleRecord(1), sampleRecord(2));
    assert.match((await verify(sameSize.proof(1, anchor))).checks[1]!.reason, /forked log/);
    const longer = new HandLog();
    const { size } = longer.batch(sampleRecord(1), sampleRecord(2), sampleRecord(3));
    assert.equal(statuses(await verify(longer.proof(1, { ...anchor, size }))).evm, "invalid");
    assert.equal(statuses(await verify({ ...good, logId: (await chain.openLog()).id })).evm, "invalid");
    const borrowed = {
      ...longer.proof(1, { ...anchor, size }),
      timestamp: { ...longer.inclusion(1, size), ots: good.timestamp.ots },
    };
    assert.equal(statuses(await verify(borrowed)).bitcoin, "invalid");
  });

  it("finds a hidden pause, even when the proof points at a later anchor that is LIT", async () => {
    const { log, opened, anchor } = await anchored(0);
    const next = log.batch(sampleRecord(3, 0));
    const later = await chain.anchor(opened, { ...next, pauses: 1 }, 3, log.consistency(3, next.size));
    assert.ok(later.lit);
    for (const claimed of [anchor, later]) {
      const verdict = await verify(log.proof(1, claimed));
      assert.deepEqual([verdict.status, statuses(verdict).lantern], ["invalid", "invalid"]);
    }
    assert.equal(statuses(await verify(log.proof(0, later))).evm, "verified");
  });

  it("keeps pending and unchecked apart from invalid", async () => {
    const gone = await listen({ fetch: () => new Response(null, { status: 502 }) });
    const outage = await verify(good, { rpcUrl: gone.url, bitcoin: { ...calendar.bitcoin, url: gone.url } });
    await gone.close();
    assert.deepEqual(statuses(outage), { inclusion: "verified", evm: "unchecked", bitcoin: "unchecked" });
    assert.equal((await verifyProof(good)).status, "unchecked");
    assert.equal((await verify(good, { finality: { depth: 1000 } })).status, "pending");
    assert.equal(
      (await verify({ ...good, timestamp: { ...good.timestamp, ots: pendingOts } })).status,
      "pending",
    );
    assert.equal((await verify({ ...good, timestamp: undefined })).status, "pending");
    const fresh = { ...good, logId: (await chain.openLog()).id };
    assert.equal(statuses(await verify({ ...fresh, anchors: [] })).evm, "pending");
    assert.equal(
      statuses(await verify({ ...fresh, anchors: [{ ...good.anchors[0], chainId: 10 }] })).evm,
      "unchecked",
    );
  });

  it("takes the proof's place as a hint, and reports the chain's", async () => {
    const verdict = await verify({
      ...good,
      anchors: [{ ...good.anchors[0], blockNumber: 1, transaction: word("1") }],
    });
    assert.deepEqual(
      [verdict.status, verdict.anchor?.transaction],
      ["verified", good.anchors[0].transaction],
    );
  });

  it("does not let a vendor disown a record by backdating a compromise or closing the log", async () => {
    const { log, opened, anchor } = await anchored();
    const compromisedAt = Date.UTC(2020, 0, 1);
    await chain.send(
      opened.owner,
      revokeKey(addressKeyId(opened.signer.address), { reason: "compromised", compromisedAt }),
    );
    await chain.send(opened.owner, closeLog(opened.id, 0));
    const verdict = await verify(log.proof(1, anchor));
    assert.equal(statuses(verdict).evm, "verified");
    assert.match(verdict.warnings[0]!, /claims a compromise at 2020-01-01T00:00:00.000Z, before the anchor/);
    assert.match(verdict.warnings[1]!, /closed.*disputes this one/);
  });

  it("names the profile and rules of the record's day", async () => {
    const [log, opened] = [new HandLog(), await chain.openLog()];
    const id = modelId(opened.owner.address, "model");
    const ticks = { alignmentTick: 1, expiryTick: 2 ** 40 };
    await chain.send(opened.owner, registerModel("model", { logId: opened.id }));
    await chain.send(
      opened.owner,
      rotateProfile(id, { profileHash: word("a"), schemaHash: word("5"), ...ticks }),
    );
    const { time } = await chain.connection.head();
    const dated = { ...sampleRecord(2), timestamp: new Date(time).toISOString() };
    const other = { pqai: { profile_hash: "c".repeat(64) }, cts: { schema_hash: "6".repeat(64) } };
    const anchor = await chain.anchor(
      opened,
      log.batch(sampleRecord(1), dated, { ...dated, sequence_id: 3, ...other }),
    );
    await chain.anvil.setTime(time + 3_600_000);
    await chain.send(
      opened.owner,
      rotateProfile(id, { profileHash: word("b"), parent: word("a"), ...ticks }),
    );
    const { model, warnings } = await verify(log.proof(1, anchor));
    assert.deepEqual(
      [model?.name, model?.profile?.profileHash, model?.profile?.schemaHash],
      ["model", word("a"), word("5")],
    );
    assert.deepEqual(warnings, []);
    assert.match(
      (await verify(log.proof(2, anchor))).warnings.join("\n"),
      /names profile 0xccc.*\n.*names the rules 0x666/,
    );
    const backdated = await verify(log.proof(0, anchor));
    assert.equal(backdated.model?.profile, undefined);
    assert.match(backdated.warnings[0]!, /profile 1 was in force by the time of the anchor/);
  });

  it("refuses what is no proof, and a proof of a later version", async () => {
    await assert.rejects(verify(good.record), { code: "BAD_PROOF" });
    await assert.rejects(
      verify({ ...good, inclusion: { ...good.inclusion, path: ["zz"] } }),
      /inclusion\.path\[0\]/,
    );
    await assert.rejects(verify({ ...good, version: 2 }), { code: "NEWER_VERSION" });
  });

  it("ends every mutation of a proof in a verdict or an error of ours, and passes no other record", async () => {
    const seen = new Set<string>();
    for (const bytes of mutate(Buffer.from(JSON.stringify(good)), { seed: 4, count: 3000 })) {
      try {
        const proof: any = parseJson(bytes.toString());
        const verdict = await verifyProof(proof);
        seen.add(verdict.status);
        if (verdict.status !== "invalid") assert.deepEqual(proof.record, good.record);
      } catch (error) {
        if (!(error instanceof TmlError)) throw error;
        seen.add(error.code);
      }
    }
    for (const outcome of ["invalid", "unchecked", "BAD_PROOF", "JSON_SYNTAX"])
      assert.ok(seen.has(outcome), outcome);
  });
});
