import assert from "node:assert/strict";
import type { Gate } from "../../src/controller/gate";
import {
  APPROVE,
  crashCopy,
  DENY,
  everyFile,
  mustNotRun,
  PAUSE,
  PERMIT,
  useControllers,
} from "../support/controller";

describe("review (TML §4.3)", () => {
  const open = useControllers();

  it("suspends an action until a separate, linked record approves it", async () => {
    const { controller } = await open();
    const outcome = await controller.run(PAUSE, () => "ran");
    assert.ok(outcome.status === "paused");
    const waiting = outcome.wait();
    assert.equal((await controller.reviews.get(1)).context?.input, PAUSE.input);
    const { record } = (await controller.resolve(1, APPROVE)).resolution!;
    assert.deepEqual(
      [record.resolves, record.decision_state, record.input_hash],
      [1, 1, outcome.record.input_hash],
    );
    const done = await waiting;
    assert.deepEqual([done.status === "done" && done.value, done.record.releases], ["ran", 1]);
    assert.equal((await outcome.wait()).status, "duplicate");
  });

  it("never runs a pending or denied action", async () => {
    const { controller } = await open();
    const outcome = await controller.run(PAUSE, mustNotRun);
    assert.ok(outcome.status === "paused");
    await assert.rejects(outcome.wait({ signal: AbortSignal.abort() }), { code: "REVIEW_PENDING" });
    await assert.rejects(controller.release(1), { code: "REVIEW_PENDING" });
    await controller.resolve(1, DENY);
    assert.equal((await outcome.wait()).status, "refused");
    await assert.rejects(controller.release(1), { code: "REVIEW_DENIED" });
    await assert.rejects(controller.resolve(2, APPROVE), { code: "NO_SUCH_REVIEW" });
  });

  it("resolves once and resumes once, under races", async () => {
    const { controller } = await open();
    await controller.decide(PAUSE);
    const answers = await Promise.allSettled(
      [APPROVE, DENY, APPROVE].map((answer) => controller.resolve(1, answer)),
    );
    assert.deepEqual(
      answers.map((answer) => answer.status === "fulfilled" || answer.reason.code),
      [true, "ALREADY_RESOLVED", "ALREADY_RESOLVED"],
    );
    let runs = 0;
    await Promise.all([1, 2, 3].map(() => controller.resume(1, () => runs++)));
    assert.deepEqual([runs, controller.ledger.reader.records], [1, 3]);
  });

  it("survives a crash after each step, and resumes at most once", async () => {
    let { controller, dir } = await open();
    await controller.decide(PAUSE);
    ({ controller, dir } = await open({}, crashCopy(dir)));
    assert.equal(controller.reviews.list().pending, 1);
    await controller.resolve(1, APPROVE);
    ({ controller, dir } = await open({}, crashCopy(dir)));
    await assert.rejects(controller.resolve(1, DENY), { code: "ALREADY_RESOLVED" });
    const outcome = await controller.resume(1, ({ context }) => ({
      input: context?.input,
      copy: crashCopy(dir),
    }));
    assert.ok(outcome.status === "done");
    assert.equal(outcome.value.input, PAUSE.input);
    ({ controller } = await open({}, outcome.value.copy));
    assert.equal((await controller.resume(1, mustNotRun)).status, "duplicate");
  });

  it("asks the gates and the lock again at release, and keeps the approval through a refusal", async () => {
    const seen: unknown[] = [];
    const gate: Gate = {
      name: "trust",
      check({ phase, input, request }) {
        seen.push([phase, request.input]);
        return phase === "decide" || input === "fresh"
          ? { allow: true, field: phase }
          : { allow: false, code: "STALE" };
      },
    };
    const { controller } = await open({ gates: [gate] });
    const fresh = { gateInputs: { trust: "fresh" } };
    await controller.decide(PAUSE);
    await controller.resolve(1, APPROVE);
    assert.deepEqual((await controller.resume(1, mustNotRun)).record.refusal, {
      code: "STALE",
      gate: "trust",
    });
    assert.deepEqual(seen, [
      ["decide", PAUSE.input],
      ["release", PAUSE.input],
    ]);
    await controller.checkSeed({ seed_id: "s", input: "x", decision_state: 1 });
    assert.equal((await controller.release(1, fresh)).refusal?.code, "TML_LOCKED");
    await controller.unlock({ operator: "o", reason: "r" });
    const { status, record } = await controller.resume(1, () => undefined, fresh);
    assert.deepEqual([status, record.trust], ["done", "release"]);
  });

  it("lets a higher-order reviewer resolve, and leaves to a person what it cannot", async () => {
    const answers: any[] = [
      () => APPROVE,
      () => undefined,
      () => assert.fail(),
      () => ({ decision_state: 0 }),
    ];
    const { controller, dir, codes } = await open({ reviewer: () => answers.shift()() });
    const outcome = await controller.run(PAUSE, () => "ran");
    assert.equal(outcome.status === "paused" && (await outcome.wait()).status, "done");
    await Promise.all([1, 2, 3].map(() => controller.decide(PAUSE)));
    await controller.close();
    assert.deepEqual(codes(), ["TML_REVIEWER_FAILURE", "TML_REVIEWER_FAILURE"]);
    assert.equal((await open({}, dir)).controller.status().pendingReviews, 3);
  });

  it("keeps no private text in clear, and lets an erased pause only be denied", async () => {
    const { controller, dir } = await open();
    await controller.decide(PAUSE, { idempotencyKey: "k" });
    await controller.decide(PAUSE);
    await controller.resolve(1, APPROVE);
    await controller.refresh();
    assert.doesNotMatch(everyFile(dir), /private prompt|Consent|duty-doctor/);
    await controller.ledger.erase({ session: PAUSE.session_id });
    const { erased, context, resolution } = await controller.reviews.get(1);
    assert.deepEqual([erased, context, resolution?.context], [true, undefined, undefined]);
    await assert.rejects(controller.resume(1, mustNotRun), { code: "REVIEW_ERASED" });
    await assert.rejects(controller.resolve(2, APPROVE), { code: "REVIEW_ERASED" });
    assert.equal((await controller.resolve(2, DENY)).status, "denied");
  });

  it("pauses an input too large to keep, by its hash", async () => {
    const { controller } = await open();
    await controller.decide({ ...PAUSE, input: "x".repeat(2_000_000) });
    assert.deepEqual((await controller.reviews.get(1)).context, PAUSE.context);
  });

  it("lists pending pauses by pages", async () => {
    const { controller } = await open();
    for (const request of [PAUSE, PERMIT, PAUSE, PAUSE]) await controller.decide(request);
    const first = controller.reviews.list({ limit: 2 });
    const second = controller.reviews.list({ limit: 2, after: first.next });
    const ids = [first, second].map(({ reviews }) => reviews.map((review) => review.sequence_id));
    assert.deepEqual([ids, first.pending, second.next], [[[1, 3], [4]], 3, undefined]);
  });
});
