import assert from "node:assert/strict";
import { cpSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import Database from "libsql";
import { Controller } from "../../src/controller/controller";
import { ReviewQueue } from "../../src/controller/review-queue";
import { Ledger } from "../../src/ledger/ledger";
import { APPROVE, crashCopy, DENY, PAUSE, PERMIT, useControllers } from "../support/controller";
import { sampleRecord } from "../support/records";

describe("the controller's state", () => {
  const open = useControllers();
  const cache = (dir: string) => join(dir, "controller", "state.db");

  it("is the same live, after a crash, and rebuilt from the log alone", async () => {
    const steps: ((controller: Controller, id: number) => Promise<unknown>)[] = [
      (controller) => controller.decide(PERMIT),
      (controller) => controller.decide(PAUSE),
      (controller) => controller.ledger.append(PAUSE),
      (controller, id) => controller.resolve(id, APPROVE),
      (controller, id) => controller.resolve(id, DENY),
      (controller, id) => controller.release(id),
      (controller) => controller.checkSeed({ seed_id: "s", input: "x", decision_state: 1 }),
      (controller) => controller.unlock({ operator: "o", reason: "r" }),
      (controller) => controller.ledger.appendEvent("tml.unlock", {}),
      (controller) => controller.ledger.appendEvent("other", {}),
      (controller) => controller.ledger.seal(),
      (controller) => controller.refresh(),
    ];
    const view = (controller: Controller) => [
      Array.from({ length: 25 }, (_, id) => controller.reviews.status(id)),
      controller.reviews.list(),
      controller.status().halt,
    ];
    const script = fc.array(fc.tuple(fc.nat(steps.length - 1), fc.nat(5)), { minLength: 20, maxLength: 24 });
    const property = fc.asyncProperty(script, async (moves) => {
      const { controller, dir } = await open();
      for (const [step, id] of moves) {
        await steps[step]!(controller, id).catch((error) =>
          assert.match(error.code, /REVIEW|ALREADY|NOT_LOCKED/),
        );
      }
      const [crashed, bare] = [crashCopy(dir), crashCopy(dir)];
      rmSync(join(bare, "controller"), { recursive: true });
      for (const copy of [crashed, bare])
        assert.deepEqual(view((await open({}, copy)).controller), view(controller));
    });
    await fc.assert(property, { seed: 5, numRuns: 12 });
  });

  it("reads at a start only what came after its cache", async () => {
    const { controller, dir } = await open();
    await Promise.all(Array.from({ length: 600 }, () => controller.decide(PAUSE)));
    await controller.close();
    const ledger = await Ledger.open(dir);
    await ledger.append(sampleRecord(601, 0));
    const read: number[] = [];
    const entry = ledger.reader.entry.bind(ledger.reader);
    ledger.reader.entry = (index) => (read.push(index), entry(index));
    const restarted = await Controller.open(ledger);
    assert.deepEqual([read, restarted.status().pendingReviews], [[600], 601]);
    await restarted.close();
    await ledger.close();
  });

  it("drops a cache that is damaged or of another history, and refuses a newer one", async () => {
    const [mine, other] = [await open(), await open()];
    await mine.controller.decide(PAUSE);
    await other.controller.decide(PERMIT);
    await Promise.all([mine.controller.close(), other.controller.close()]);
    const spoilers = [
      (dir: string) => cpSync(join(other.dir, "controller"), join(dir, "controller"), { recursive: true }),
      (dir: string) => writeFileSync(cache(dir), "not a database ".repeat(100)),
    ];
    for (const spoil of spoilers) {
      const dir = crashCopy(mine.dir);
      rmSync(`${cache(dir)}-wal`, { force: true });
      spoil(dir);
      const queue = await ReviewQueue.open(dir);
      assert.equal(queue.list().pending, 1);
      queue.close();
      assert.equal((await open({}, dir)).controller.status().pendingReviews, 1);
    }
    const newer = new Database(cache(mine.dir));
    newer.exec("PRAGMA user_version = 2");
    newer.close();
    await assert.rejects(open({}, mine.dir), { code: "NEWER_VERSION" });
    await assert.rejects(ReviewQueue.open(mine.dir), { code: "NEWER_VERSION" });
  });

  it("can be read, up to the newest record, beside a running controller", async () => {
    const { controller, dir } = await open();
    await controller.decide(PAUSE);
    await controller.refresh();
    await controller.decide(PAUSE);
    await controller.resolve(1, DENY);
    const queue = await ReviewQueue.open(dir);
    assert.deepEqual([queue.status(1), queue.status(2), queue.list().pending], ["denied", "pending", 1]);
    queue.close();
  });
});
