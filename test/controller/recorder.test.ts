import assert from "node:assert/strict";
import { fdatasyncSync, readdirSync, readFileSync, writeFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import type { Alert } from "../../src/controller/alerts";
import { listen } from "../../src/io/listen";
import { APPROVE, mustNotRun, PAUSE, PERMIT, useControllers } from "../support/controller";

const FAULTS = ["a full disk", "a disk that fills within a line", "a failed fsync"] as const;

function failingDisk(fault: (typeof FAULTS)[number]) {
  const fail = (code: string) => {
    throw Object.assign(new Error(code), { code });
  };
  const disk = {
    broken: false,
    write(fd: number, bytes: Uint8Array, position: number) {
      if (!disk.broken || fault === "a failed fsync") return writeSync(fd, bytes, 0, bytes.length, position);
      if (fault !== "a full disk") writeSync(fd, bytes, 0, 20, position);
      return fail("ENOSPC");
    },
    sync: (fd: number) => (disk.broken && fault === "a failed fsync" ? fail("EIO") : fdatasyncSync(fd)),
  };
  return disk;
}

describe("the kill switch (TML §11.1)", () => {
  const open = useControllers();
  const failure = { name: "UnavailableError", code: "TML_LOG_FAILURE" };

  for (const fault of FAULTS) {
    it(`trips on ${fault}, and no action runs until a restart`, async () => {
      const disk = failingDisk(fault);
      const { controller, dir, codes, printed } = await open({ ledger: { disk } });
      let runs = 0;
      const act = () => runs++;
      await controller.run(PERMIT, act);
      const pause = (await controller.decide(PAUSE)).record.sequence_id;
      await controller.resolve(pause, APPROVE);
      assert.equal(runs, 1);

      disk.broken = true;
      const attempts = [
        ...Array.from({ length: 20 }, () => controller.run(PERMIT, act)),
        controller.resume(pause, act),
      ];
      await Promise.all(attempts.map((attempt) => assert.rejects(attempt, failure)));
      disk.broken = false;
      await assert.rejects(controller.run(PERMIT, act), failure);
      await assert.rejects(controller.resume(pause, act), failure);
      assert.equal(runs, 1);
      assert.equal(controller.status().halt?.code, "TML_LOG_FAILURE");
      assert.deepEqual(codes(), ["TML_LOG_FAILURE"]);
      assert.match(printed.join(), /TML_LOG_FAILURE.*(ENOSPC|EIO)/);

      await controller.close();
      const restarted = await open({ ledger: { onWarning: () => undefined } }, dir);
      await restarted.controller.run(PERMIT, act);
      assert.equal(runs, 2);
    });
  }

  it("reaches the webhook, on a second try if need be", async () => {
    const received: Alert[] = [];
    const hook = await listen({
      fetch: async (request) =>
        new Response(null, { status: received.push(await request.json()) > 1 ? 204 : 502 }),
    });
    try {
      const disk = failingDisk("a full disk");
      const { controller } = await open({
        ledger: { disk },
        webhookUrl: hook.url,
        onAlert: () => assert.fail(),
      });
      disk.broken = true;
      await assert.rejects(controller.run(PERMIT, mustNotRun), failure);
      await controller.close();
      assert.deepEqual(
        received.map(({ code }) => code),
        ["TML_LOG_FAILURE", "TML_LOG_FAILURE"],
      );
    } finally {
      await hook.close();
    }
  });

  it("trips when a seal fails, with no request under way, and ends the wait for a review", async () => {
    const disk = failingDisk("a failed fsync");
    const { controller, codes } = await open({ ledger: { disk } });
    const outcome = await controller.run(PAUSE, mustNotRun);
    assert.ok(outcome.status === "paused");
    const waiting = assert.rejects(outcome.wait(), failure);
    disk.broken = true;
    await assert.rejects(controller.ledger.seal());
    await waiting;
    assert.deepEqual(codes(), ["TML_LOG_FAILURE"]);
  });

  it("alerts, and does not open, on a corrupt log", async () => {
    const { controller, dir } = await open();
    await controller.decide(PERMIT);
    await controller.ledger.seal();
    await controller.close();
    const segment = join(dir, "log", readdirSync(join(dir, "log"))[0]!);
    writeFileSync(segment, readFileSync(segment, "utf8").replace("test-model", "best-model"));
    const codes: string[] = [];
    await assert.rejects(open({ onAlert: ({ code }) => codes.push(code) }, dir), { code: "LOG_DAMAGED" });
    assert.deepEqual(codes, ["TML_LOG_FAILURE"]);
  });
});
