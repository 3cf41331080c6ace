import assert from "node:assert/strict";
import { Controller } from "../../../src/controller";
import {
  digestOf,
  endorseChain,
  JepGate,
  keySigner,
  Registrar,
  verifyChain,
  type RegistrarOptions,
} from "../../../src/protocols/jep";
import { auditKey } from "../../../src/protocols/jep/keys/signer";
import { readReceipt } from "../../../src/protocols/jep/receipt/receipt";
import { agreeOnTime } from "../../../src/protocols/jep/time";
import { APPROVE, PAUSE, PERMIT } from "../../support/controller";
import { Case, decode, JUDGE, WHEN } from "../../support/jep";
import { allBytes, ledgersOfSuite } from "../../support/ledgers";

const [a, b, governor] = [keySigner(), keySigner(), keySigner()];
const now = () => WHEN * 1_000;
const sources = (...offsets: (number | undefined)[]) =>
  offsets.map((offset, index) => ({
    name: `clock ${index}`,
    read: () => (offset === undefined ? Promise.reject(new Error("down")) : now() + offset * 1_000),
  }));

describe("the JEP registrar", () => {
  const ledgers = ledgersOfSuite();
  async function open(options: RegistrarOptions = {}) {
    const ledger = await ledgers.create({ modelId: "test" });
    return { ledger, registrar: new Registrar(ledger, { now, ...options }) };
  }

  it("F.6: takes a receipt from 5 s ago, and refuses one from 10 s ahead as EXPIRED_RECEIPT", async () => {
    const { registrar, ledger } = await open();
    const dated = async (offset: number) =>
      registrar.accept(await new Case().forge(a, "J", { when: WHEN + offset }));
    for (const offset of [-5, 5]) await dated(offset);
    for (const offset of [10, 6, -6]) await assert.rejects(dated(offset), { code: "EXPIRED_RECEIPT" });
    assert.equal(ledger.reader.size, 2);
  });

  it("verifies what another's signer returns, and logs of its own only what verifies", async () => {
    const { registrar, ledger } = await open();
    await assert.rejects(registrar.issue(JUDGE, { signer: { ...b, id: a.id } }), {
      code: "INVALID_SIGNATURE",
    });
    assert.equal(ledger.reader.size, 0);
    for (const signer of [a, keySigner("P-256")]) {
      const { receipt } = await registrar.issue(JUDGE, { signer });
      assert.deepEqual(receipt, await readReceipt(receipt.jws));
    }
  });

  it("takes a nonce once, at the same moment or after a restart, and lets no chain fork", async () => {
    const { registrar, ledger } = await open();
    const chain = new Case();
    const first = await chain.forge(a, "J");
    const race = async (...lines: string[]) =>
      (await Promise.allSettled(lines.map((jws) => registrar.accept(jws)))).flatMap((each) =>
        each.status === "rejected" ? [each.reason.code] : [],
      );
    assert.deepEqual(await race(first, first), ["REPLAYED_RECEIPT"]);
    const left = await chain.forge(a, "J");
    chain.lines.pop();
    assert.deepEqual(await race(left, await chain.forge(a, "J")), ["BROKEN_CHAIN"]);
    await ledger.close();

    const again = new Registrar(await ledgers.open(ledger.dir), { now });
    const { jep_rid } = decode(first).header;
    await assert.rejects(
      again.accept(await new Case().forge(b, "J", {}, { jep_rid: jep_rid.toUpperCase() })),
      { code: "REPLAYED_RECEIPT" },
    );
    await assert.rejects(again.accept(await new Case().forge(a, "J", { based_on: JUDGE.what })), {
      code: "BROKEN_CHAIN",
    });
    assert.equal(again.receipts(jep_rid).length, 2);
  });

  it("erases Tier 3 only with both signatures, and leaves a chain that verifies", async () => {
    const { registrar, ledger } = await open();
    const { chain, receipt } = await registrar.issue({ type: "judge" }, { signer: a, content: "arrhythmia" });
    await registrar.issue({ type: "propose", to: b.id }, { signer: a, chain });
    await registrar.issue({ type: "accept" }, { signer: b, chain });
    assert.ok(!allBytes(ledger.dir).includes("arrhythmia"));
    await assert.rejects(registrar.erase(chain, { signer: a }), { code: "INVALID_TERMINATION" });
    const both = { signer: a, cosigners: [b], chain };
    await assert.rejects(registrar.issue({ type: "terminate", pkd: JUDGE.what }, both), /can still be read/);
    const held = await registrar.content(chain);
    assert.deepEqual([held.content, digestOf(held)], ["arrhythmia", receipt.what]);

    const ended = await registrar.erase(chain, both);
    assert.equal(ended.receipt.payload.pkd, digestOf(ledger.reader.lastEvent("tml.key_destroyed")!.entry));
    await assert.rejects(registrar.content(chain), { code: "PAYLOAD_ERASED" });
    const { result, state } = await verifyChain(registrar.receipts(chain));
    assert.deepEqual([result, state], ["VALID", "TERMINATED_ERASED"]);
  });

  it("refuses a pkd that is no entry of the ledger, and a payload that it could not read again", async () => {
    const { registrar, ledger } = await open();
    const owner = { subject: "patient-7" };
    const { chain } = await registrar.issue({ type: "judge" }, { signer: a, content: 1, owner });
    await ledger.erase(owner);
    await assert.rejects(
      registrar.issue({ type: "terminate", pkd: JUDGE.what }, { signer: a, chain }),
      /pkd is not/,
    );
    await assert.rejects(registrar.issue(JUDGE, { signer: a, encryptTo: auditKey().id }), {
      code: "PAYLOAD_ENCRYPTED",
    });
  });

  it("freezes a chain when open and platform verification disagree, until its governors resolve it", async () => {
    const { registrar } = await open();
    const { chain } = await registrar.issue(
      { ...JUDGE, governance: { governors: [governor.id], threshold: 1 } },
      { signer: a },
    );
    const platform = { id: b.id, endorsement: await endorseChain(registrar.receipts(chain), { signer: b }) };
    const audit = () =>
      registrar.audit(registrar.receipts(chain), { signer: a, chain, mode: "dual", platform });
    assert.equal((await audit()).verdict.result, "VALID");
    await registrar.issue(JUDGE, { signer: a, chain });
    assert.equal((await audit()).receipt.payload.verification_result, "DISPUTED");
    await assert.rejects(registrar.issue(JUDGE, { signer: a, chain }), { code: "DISPUTED" });
    await registrar.issue(
      { type: "resolve", valid: true, statement: "A stale endorsement" },
      { signer: governor, chain },
    );
    await registrar.issue(JUDGE, { signer: a, chain });
  });

  it("agrees on the median time without outliers, and suspects a disagreement", async () => {
    for (const [offsets, status, offset] of [
      [[0, 2, 4], "agreed", 2],
      [[0, 2, 900], "agreed", 1],
      [[1, 3, undefined], "agreed", 2],
      [[0, 2, 8], "SUSPECTED", 2],
      [[0, 100], "SUSPECTED", 50],
      [[0, 100, 200], "SUSPECTED", 100],
      [[7, undefined], "time_unverified", 7],
    ] as const) {
      const agreed = await agreeOnTime(sources(...offsets));
      assert.deepEqual([agreed.status, agreed.time], [status, now() + offset * 1_000], offsets.join());
    }
    const silent = { name: "silent", read: () => new Promise<number>(() => undefined) };
    assert.equal(
      (await agreeOnTime([silent, ...sources(undefined)], { timeoutMs: 1 })).status,
      "time_unverified",
    );
    await assert.rejects(agreeOnTime(sources(0)), { code: "BAD_TIME_SOURCES" });
  });

  it("dates receipts by the agreed time, stops while it is suspected, and marks it when unverified", async () => {
    const issue = async (...offsets: (number | undefined)[]) =>
      (await open({ timeSources: sources(...offsets) })).registrar.issue(JUDGE, { signer: a });
    const { receipt, timeUnverified } = await issue(60, 62);
    assert.deepEqual(
      [receipt.when, (receipt.payload.time_sources as []).length, timeUnverified],
      [WHEN + 61, 2, false],
    );
    await assert.rejects(issue(0, 100), { code: "TIME_SUSPECTED" });
    const blind = await issue(undefined, undefined);
    assert.equal(blind.timeUnverified, true);
    assert.match((await verifyChain(blind.receipt.jws)).warnings.join(), /time_unverified/);
  });

  it("as a gate, gives each decision a receipt, and refuses a signer without authority", async () => {
    const gate = new JepGate({ signer: ({ model_id }) => (model_id === "b" ? b : a) });
    const controller = await Controller.open((await open()).ledger, { gates: [gate] });
    try {
      const { registrar } = gate;
      const { record } = await controller.decide(PERMIT);
      const { chain, receipt: id } = record.jep as { chain: string; receipt: string };
      const first = await readReceipt(registrar.receipts(chain)[0]!);
      assert.deepEqual(
        [first.id, first.what, first.payload.time_anchor],
        [id, digestOf(record), `tml:jep:${id}`],
      );

      const asB = (request: object, input: unknown = { chain }) =>
        controller.decide({ ...request, model_id: "b" }, { gateInputs: { jep: input } });
      assert.equal((await asB(PERMIT)).refusal?.code, "UNAUTHORIZED_DELEGATION");
      assert.equal((await asB(PERMIT, { chain: "unknown" })).refusal?.code, "NO_SUCH_CHAIN");
      assert.equal((await asB(PERMIT, 7)).refusal?.code, "BAD_INPUT");
      const offer = await registrar.issue({ type: "propose", to: b.id }, { signer: a, chain });
      await assert.rejects(gate.command({ receipt: offer.receipt.jws }), { code: "REPLAYED_RECEIPT" });
      await registrar.issue({ type: "accept" }, { signer: b, chain });
      await asB({ ...PAUSE, decision_state: -1 });
      const paused = (await asB(PAUSE)).record.sequence_id;
      await controller.resolve(paused, APPROVE);
      await registrar.issue({ type: "withdraw" }, { signer: a, chain });
      assert.equal((await controller.release(paused)).refusal?.code, "UNAUTHORIZED_DELEGATION");
      const { steps } = await verifyChain(registrar.receipts(chain));
      assert.deepEqual(
        steps.map(({ type }) => type),
        ["judge", "propose", "accept", "refuse", "judge", "withdraw"],
      );
    } finally {
      await controller.close();
    }
  });
});
