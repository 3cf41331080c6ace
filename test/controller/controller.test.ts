import assert from "node:assert/strict";
import { fdatasyncSync } from "node:fs";
import { join } from "node:path";
import { Controller } from "../../src/controller/controller";
import { toHex } from "../../src/core/bytes";
import { sha256 } from "../../src/core/sha256";
import { Ledger } from "../../src/ledger/ledger";
import {
  crashCopy,
  emptyLedger,
  everyFile,
  mustNotRun,
  PAUSE,
  PERMIT,
  useControllers,
} from "../support/controller";
import { sampleRecord } from "../support/records";

describe("Controller", () => {
  const open = useControllers();

  it("runs an action only after its record is written and flushed (TML §4.1.1)", async () => {
    const dir = await emptyLedger();
    const hash = toHex(sha256("hello"));
    let flushed = false;
    const sync = (fd: number) => (fdatasyncSync(fd), (flushed = everyFile(join(dir, "log")).includes(hash)));
    const { controller } = await open({ evaluator: () => 1, ledger: { disk: { sync } } }, dir);
    const outcome = await controller.run({ input: "hello" }, (record) => [flushed, record.input_hash]);
    assert.deepEqual(outcome.status === "done" && outcome.value, [true, hash]);
  });

  it("lets the stricter of the caller's and the evaluator's state stand", async () => {
    const { controller } = await open({ evaluator: ({ input }) => input as 1 });
    for (const claimed of [1, 0, -1] as const) {
      for (const judged of [1, 0, -1]) {
        const { record, allowed } = await controller.decide({
          ...PAUSE,
          input: judged,
          decision_state: claimed,
        });
        assert.deepEqual(
          [record.decision_state, allowed],
          [Math.min(claimed, judged), claimed === 1 && judged === 1],
        );
      }
    }
  });

  const broken: Record<string, any> = {
    throws: () => assert.fail("secret text"),
    rejects: () => Promise.reject(new Error("secret text")),
    hangs: () => new Promise(() => undefined),
    "answers true": () => true,
    "answers nothing": () => undefined,
    "gives a risk above 1": () => ({ state: 1, context: { risk_score: 2 } }),
    "gives a context that is no JSON": () => ({ state: 1, context: { at: new Date() } }),
  };
  for (const [fault, evaluator] of Object.entries(broken)) {
    it(`logs a refusal when the evaluator ${fault}`, async () => {
      const { controller, dir, codes, printed } = await open({ evaluator, evaluatorTimeoutMs: 5 });
      const { status, record } = await controller.run({ input: "x" }, mustNotRun);
      const code = fault === "hangs" ? "EVALUATOR_TIMEOUT" : "EVALUATOR_FAILED";
      assert.deepEqual([status, record.decision_state, (record.refusal as any).code], ["refused", -1, code]);
      assert.deepEqual(codes(), ["TML_EVALUATOR_FAILURE"]);
      assert.doesNotMatch(everyFile(dir) + printed.join(), /secret text/);
    });
  }

  it("refuses bad requests, logs nothing of them, and keeps working", async () => {
    const { controller } = await open();
    const requests: [any, RegExp][] = [
      [null, /the request/],
      [{ input: "x" }, /decision_state/],
      [{ decision_state: 1 }, /input_hash/],
      [{ input: "x", decision_state: 0 }, /context/],
      [{ ...PERMIT, extra: Number.NaN }, /extra/],
      ...["seed_id", "resolves", "releases", "withholds", "refusal", "idempotency"].map(
        (field): [any, RegExp] => [{ ...PERMIT, [field]: 1 }, new RegExp(`^${field}:`)],
      ),
    ];
    for (const [request, message] of requests) {
      await assert.rejects(controller.run(request, mustNotRun), { name: "InputError", message });
    }
    assert.equal((await controller.decide(PERMIT)).index, 0);
  });

  it("stores a complete record as given, once, and logs a stricter ruling apart from it", async () => {
    const { controller } = await open({ evaluator: ({ sequence_id }) => (sequence_id === 2 ? -1 : 1) });
    const both = await Promise.all([1, 1].map((id) => controller.decide(sampleRecord(id) as any)));
    assert.deepEqual(
      both.map(({ replayed }) => replayed),
      [false, true],
    );
    assert.deepEqual(controller.ledger.reader.entry(0), sampleRecord(1));
    await assert.rejects(controller.decide(sampleRecord(1, -1) as any), { code: "SEQUENCE_CLASH" });
    const { allowed, record } = await controller.decide(sampleRecord(2) as any);
    assert.deepEqual(
      [allowed, record.decision_state, record.input_hash],
      [false, -1, sampleRecord(2).input_hash],
    );
  });

  it("finishes decisions under way when it closes, and takes no more", async () => {
    const { controller } = await open({ evaluator: () => new Promise((done) => setImmediate(done, 1)) });
    const [decision] = await Promise.all([controller.decide({ input: "x" }), controller.close()]);
    assert.equal(decision.allowed, true);
    await assert.rejects(controller.decide(PERMIT), { code: "CONTROLLER_CLOSED" });
    assert.throws(() => controller.reviews.list(), { code: "CONTROLLER_CLOSED" });
  });

  it("borrows a writer from one controller at a time, and leaves it open", async () => {
    const ledger = await Ledger.open(await emptyLedger());
    const first = await Controller.open(ledger);
    await assert.rejects(Controller.open(ledger), { code: "LEDGER_IN_USE" });
    await first.close();
    assert.equal((await ledger.append(PERMIT)).index, 0);
    await ledger.close();
  });

  describe("idempotency keys", () => {
    const key = { idempotencyKey: "order-1" };

    it("log one record and run one action, also in a race", async () => {
      const { controller } = await open();
      const outcomes = await Promise.all([1, 2, 3].map(() => controller.run(PERMIT, () => "ran", key)));
      assert.deepEqual(
        outcomes.map(({ status }) => status),
        ["done", "duplicate", "duplicate"],
      );
      assert.equal(controller.ledger.reader.records, 1);
    });

    for (const [name, request] of Object.entries<any>({ draft: PAUSE, "complete record": sampleRecord(5) })) {
      it(`survive a crash, and refuse another body, for a ${name}`, async () => {
        const before = await open();
        const first = await before.controller.decide(request, key);
        const { controller, dir } = await open({}, crashCopy(before.dir));
        const again = await controller.decide(request, key);
        assert.deepEqual([again.replayed, again.index, again.allowed], [true, first.index, first.allowed]);
        await assert.rejects(controller.decide({ ...request, session_id: "other" }, key), {
          code: "IDEMPOTENCY_CONFLICT",
        });
        assert.doesNotMatch(everyFile(dir), /order-1/);
      });
    }

    it("do not carry an old permit past a lock", async () => {
      const { controller } = await open();
      await controller.decide(PERMIT, key);
      await controller.checkSeed({ seed_id: "s", input: "x", decision_state: 1 });
      const { allowed, refusal } = await controller.decide(PERMIT, key);
      assert.deepEqual([allowed, refusal?.code], [false, "TML_LOCKED"]);
    });
  });
});
