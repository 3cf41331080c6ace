import assert from "node:assert/strict";
import type { Gate } from "../../src/controller/gate";
import { everyFile, mustNotRun, PAUSE, PERMIT, useControllers } from "../support/controller";
import { sampleRecord } from "../support/records";

describe("gates", () => {
  const open = useControllers();

  it("run in order, add their fields, and hear of the durable record before the action", async () => {
    const steps: string[] = [];
    const gate = (name: string): Gate => ({
      name,
      check: ({ input }) => (
        steps.push(`check ${name} ${String(input)}`),
        { allow: true, field: { by: name } }
      ),
      appended: ({ index }) => void steps.push(`saw ${name} ${index < controller.ledger.reader.size}`),
      recorded: ({ index }) => void steps.push(`heard ${name} ${index < controller.ledger.reader.size}`),
    });
    const { controller, dir } = await open({ gates: [gate("a"), gate("b")] });
    const { record } = await controller.run(PERMIT, () => steps.push("act"), {
      gateInputs: { b: "trust-proof" },
    });
    assert.deepEqual(steps, [
      "check a undefined",
      "check b trust-proof",
      "saw a false",
      "saw b false",
      "heard a true",
      "heard b true",
      "act",
    ]);
    assert.deepEqual([record.a, record.b], [{ by: "a" }, { by: "b" }]);
    assert.doesNotMatch(everyFile(dir), /trust-proof/);
    await assert.rejects(controller.decide({ ...PERMIT, a: "forged" }), { code: "BAD_FIELD" });
  });

  it("log the first refusal as State -1, over a permit or a pause, and ask no later gate", async () => {
    const answer = {
      allow: false,
      code: "VETO",
      reason: "private why",
      field: 7,
      alert: { code: "X", message: "m" },
    };
    const gates = [
      { name: "soul", check: () => answer },
      { name: "later", check: mustNotRun },
    ];
    const { controller, dir, codes } = await open({ gates });
    for (const request of [PERMIT, PAUSE]) {
      const { status, record } = await controller.run(request, mustNotRun);
      assert.deepEqual([status, record.decision_state, record.soul], ["refused", -1, 7]);
      assert.deepEqual(record.refusal, { code: "VETO", gate: "soul" });
      assert.equal(
        ((await controller.ledger.reader.context(record)) as any).value.refusal_reason,
        "private why",
      );
    }
    assert.deepEqual(codes(), ["X", "X"]);
    assert.equal(controller.status().pendingReviews, 0);
    assert.doesNotMatch(everyFile(dir), /private why/);
  });

  const broken: Record<string, any> = {
    throws: () => assert.fail(),
    hangs: () => new Promise(() => undefined),
    "answers nothing": () => undefined,
    "answers true": () => true,
    'answers "yes"': () => ({ allow: "yes" }),
    "refuses without a code": () => ({ allow: false }),
    "adds a field that is no JSON": () => ({ allow: true, field: 1n }),
  };
  for (const [fault, check] of Object.entries(broken)) {
    it(`refuse when one ${fault}`, async () => {
      const { controller, codes } = await open({ gates: [{ name: "g", check }], gateTimeoutMs: 5 });
      const { record } = await controller.run(PERMIT, mustNotRun);
      assert.deepEqual(record.refusal, {
        code: fault === "hangs" ? "GATE_TIMEOUT" : "GATE_FAILED",
        gate: "g",
      });
      assert.deepEqual([codes(), controller.status().counts.errors], [["TML_GATE_FAILURE"], 1]);
    });
  }

  for (const hook of ["appended", "recorded"]) {
    for (const [name, request] of Object.entries<any>({
      draft: PERMIT,
      "complete record": sampleRecord(1),
    })) {
      it(`withhold the action of a ${name} when one fails on hearing that it is ${hook}, also on a replay`, async () => {
        const { controller } = await open({
          gates: [{ name: "g", check: () => ({ allow: true }), [hook]: mustNotRun }],
        });
        const { status, record } = await controller.run(request, mustNotRun, { idempotencyKey: "k" });
        assert.deepEqual([status, record.withholds, record.decision_state], ["refused", 1, -1]);
        const again = await controller.decide(request, { idempotencyKey: "k" });
        assert.deepEqual([again.allowed, again.replayed], [false, true]);
      });
    }
  }

  it("stop a replayed permit while one is in lockdown", async () => {
    const answers = [undefined, "DRIFT"];
    const { controller } = await open({
      gates: [{ name: "g", check: () => ({ allow: true }), lockdown: () => answers.shift() }],
    });
    const decide = () => controller.decide(PERMIT, { idempotencyKey: "k" });
    assert.deepEqual([(await decide()).allowed, (await decide()).allowed], [true, true]);
    const { allowed, refusal } = await decide();
    assert.deepEqual([allowed, refusal], [false, { code: "DRIFT", gate: "g" }]);
  });

  it("need names that no other gate or field has", async () => {
    const check = () => ({ allow: true as const });
    for (const names of [["a", "a"], ["context"], ["resolves"], ["constructor"], ["Upper"]]) {
      await assert.rejects(open({ gates: names.map((name) => ({ name, check })) }), { code: "BAD_GATE" });
    }
  });

  it("free the ledger, and close those before it, when one cannot open", async () => {
    const { controller, dir } = await open();
    await controller.close();
    const closed: string[] = [];
    const gate = { check: mustNotRun, close: () => void closed.push("a gate") };
    const gates = [
      { ...gate, name: "a" },
      { ...gate, name: "b", open: () => assert.fail("no key") },
    ];
    await assert.rejects(open({ gates }, dir), /no key/);
    assert.equal(closed.length, 1);
    await open({}, dir);
  });
});
