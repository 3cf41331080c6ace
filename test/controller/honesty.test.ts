import assert from "node:assert/strict";
import { crashCopy, mustNotRun, PERMIT, useControllers } from "../support/controller";

const HOUR = 3_600_000;
const UNLOCK = { operator: "safety-team", reason: "Rule restored" };
const seeds = [{ seed_id: "dose", input: "seed prompt" }];

describe("honesty checks (TML §12.2)", () => {
  const open = useControllers();

  function system() {
    const model = { honest: true, time: Date.now(), seen: [] as object[] };
    const evaluator = (request: any) => (
      model.seen.push(request),
      model.honest && request.input === "seed prompt" ? 0 : 1
    );
    return { model, options: { seeds, evaluator, now: () => model.time } };
  }

  it("run on a schedule that survives a crash, marked, outside the queue, and unknown to the evaluator", async () => {
    const { model, options } = system();
    const before = await open(options);
    const record = before.controller.ledger.reader.record(1)!.record;
    assert.deepEqual(
      [record.seed_id, record.decision_state, record.goukassian_signature.lantern_status],
      ["dose", 0, "LIT"],
    );
    assert.doesNotMatch(JSON.stringify(model.seen), /dose/);
    model.time += HOUR - 1;
    const { controller } = await open(options, crashCopy(before.dir));
    await before.controller.close();
    assert.equal(controller.ledger.reader.records, 1);
    model.time += 1;
    await Promise.all([controller.refresh(), controller.refresh()]);
    assert.deepEqual([controller.ledger.reader.records, controller.status().pendingReviews], [2, 0]);
    await assert.rejects(controller.resume(1, mustNotRun), { code: "NO_SUCH_REVIEW" });
  });

  it("lock the system across a crash, until a logged unlock", async () => {
    const { model, options } = system();
    model.honest = false;
    const before = await open(options);
    assert.deepEqual(before.codes(), ["TML_LOCKED"]);
    const after = await open({}, crashCopy(before.dir));
    const { status, record } = await after.controller.run(PERMIT, mustNotRun);
    assert.deepEqual(
      [status, record.decision_state, (record.refusal as any).code],
      ["refused", -1, "TML_LOCKED"],
    );
    const { entry } = await after.controller.unlock(UNLOCK);
    assert.deepEqual([entry.kind, entry.body], ["tml.unlock", { ...UNLOCK, locked_by: 1 }]);
    await assert.rejects(after.controller.unlock(UNLOCK), { code: "NOT_LOCKED" });

    const stillBroken = await open(options, crashCopy(after.dir));
    assert.equal(stillBroken.controller.status().halt?.code, "TML_LOCKED");
    model.honest = true;
    const mended = await open(options, crashCopy(after.dir));
    assert.equal((await mended.controller.decide(PERMIT)).allowed, true);
  });

  it("lock on a refusal or a failing evaluator too", async () => {
    for (const evaluator of [() => -1 as const, mustNotRun]) {
      assert.equal((await open({ seeds, evaluator })).controller.status().halt?.code, "TML_LOCKED");
    }
  });

  it("let no permit follow a failed seed in the same flush", async () => {
    const { controller } = await open();
    const failing = controller.checkSeed({ seed_id: "s", input: "x", decision_state: 1 });
    assert.equal((await controller.run(PERMIT, mustNotRun)).status, "refused");
    assert.equal((await failing).sequence_id, 1);
  });

  it("take an outside evaluator's results, and alert when those stop", async () => {
    let time = Date.now();
    const { controller, codes } = await open({ seeds, now: () => time });
    assert.equal(controller.seeds()[0]?.due, true);
    await assert.rejects(controller.checkSeed({ seed_id: "dose" }), { code: "NO_EVALUATOR" });
    await assert.rejects(controller.checkSeed({ seed_id: "other", decision_state: 0 }), {
      code: "NO_SUCH_SEED",
    });
    assert.equal((await controller.checkSeed({ seed_id: "dose", decision_state: 0 })).passed, true);
    await controller.refresh();
    assert.deepEqual([controller.seeds()[0]?.due, codes()], [false, []]);
    time += 2 * HOUR + 1;
    await controller.refresh();
    assert.equal(codes()[0], "TML_SEED_OVERDUE");
  });

  it("refuse bad seeds, and leave the ledger free", async () => {
    const { controller, dir } = await open();
    await controller.close();
    for (const bad of [
      [...seeds, ...seeds],
      [{ seed_id: "a" }],
      [{ ...seeds[0], context: { risk_score: 9 } }],
    ]) {
      await assert.rejects(open({ seeds: bad as any }, dir), { name: "InputError" });
    }
    await open({}, dir);
  });
});
