import assert from "node:assert/strict";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PERMIT, useControllers } from "../support/controller";
import { sampleRecord } from "../support/records";

const DAY = 86_400_000;

describe("the unanchored limit (TML §11.2)", () => {
  const open = useControllers();

  async function sealedImport() {
    const clock = { time: Date.UTC(2030, 0, 1) };
    const { controller, dir, codes } = await open({ now: () => clock.time });
    await controller.ledger.append(sampleRecord(1));
    await controller.ledger.seal();
    mkdirSync(join(dir, "anchors"), { recursive: true });
    const file = join(dir, "anchors", "status.json");
    const report = (status: object) => (writeFileSync(file, JSON.stringify(status)), controller.refresh());
    const refusal = async () => (await controller.decide(PERMIT)).refusal?.code;
    return { clock, controller, codes, file, report, refusal };
  }

  it("counts from the seal, not from old records, and lifts once the batch is anchored", async () => {
    const { clock, controller, codes, report, refusal } = await sealedImport();
    await report({ version: 1, anchoredSize: 0 });
    clock.time += DAY;
    assert.equal(await refusal(), undefined);
    clock.time += 1;
    assert.equal(await refusal(), "TML_UNANCHORED");
    await controller.refresh();
    await controller.refresh();
    assert.deepEqual(codes(), ["TML_UNANCHORED"]);
    await report({ version: 1, anchoredSize: 2 });
    assert.equal(await refusal(), undefined);
  });

  it("does not apply to a ledger with no network", async () => {
    const { clock, controller, refusal } = await sealedImport();
    clock.time += 100 * DAY;
    await controller.refresh();
    assert.equal(await refusal(), undefined);
  });

  it("takes a newer or vanished status file as no progress", async () => {
    const { clock, controller, codes, file, report, refusal } = await sealedImport();
    await report({ version: 2, anchoredSize: 2 });
    assert.equal(codes()[0], "TML_ANCHOR_STATUS_UNREADABLE");
    rmSync(file);
    clock.time += 2 * DAY;
    await controller.refresh();
    assert.equal(await refusal(), "TML_UNANCHORED");
  });
});
