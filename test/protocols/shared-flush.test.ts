import assert from "node:assert/strict";
import { fdatasyncSync } from "node:fs";
import { JepGate, keySigner } from "../../src/protocols/jep";
import { KtpGate, OracleKey, TrustOracle } from "../../src/protocols/ktp";
import { mustNotRun, PERMIT, useControllers } from "../support/controller";
import { READ, season, SETTINGS, useKtp } from "../support/ktp";

describe("the entries of KTP and JEP", () => {
  const open = useControllers();
  const world = useKtp();

  async function start() {
    const disk = { flushes: 0, broken: false };
    const sync = (fd: number) => (assert.ok(!disk.broken, "EIO"), disk.flushes++, fdatasyncSync(fd));
    const oracle = new TrustOracle({ ...SETTINGS, key: OracleKey.generate(), now: world.now });
    const gates = [
      new KtpGate({ oracle, registry: false, now: world.now }),
      new JepGate({ signer: keySigner() }),
    ];
    const { controller } = await open({ gates, ledger: { disk: { sync } } });
    await season(oracle);
    return { controller, disk, oracle, reader: controller.ledger.reader };
  }

  it("share their record's flush, and are all on disk before the action", async () => {
    const { controller, disk, reader } = await start();
    const costs = [];
    for (let round = 0; round < 5; round++) {
      const [size, before] = [reader.size, disk.flushes];
      const durable = () => [...reader.entries(size)].map(({ entry }) => entry.kind ?? "record");
      const outcome = await controller.run({ ...PERMIT, ...READ }, durable);
      assert.deepEqual(outcome.status === "done" && outcome.value, ["ktp.score", "record", "jep.receipt"]);
      costs.push(disk.flushes - before);
    }
    // The writer's timer may flush in the middle of some decision.
    assert.equal(Math.min(...costs), 1);
  });

  it("are lost with their record if that flush fails, and the action does not run", async () => {
    const { controller, disk, reader } = await start();
    const { size } = reader;
    disk.broken = true;
    await assert.rejects(controller.run({ ...PERMIT, ...READ }, mustNotRun), { code: "TML_LOG_FAILURE" });
    assert.equal(reader.size, size);
  });

  it("are on disk before a proof leaves its oracle for any other ledger", async () => {
    const { oracle, reader } = await start();
    const point = await world.point(await world.host(), { oracle });
    for (const ask of [() => oracle.issue(READ), () => point.authorize(READ)]) {
      const { size } = reader;
      await ask();
      assert.equal(reader.size, size + 1);
    }
  });
});
