import assert from "node:assert/strict";
import { KtpGate, OracleKey, recomputeScore, TrustOracle } from "../../../src/protocols/ktp";
import { APPROVE, mustNotRun, PAUSE, PERMIT, useControllers } from "../../support/controller";
import { AGENT, FEEDS, level, OWNER, READ, season, SETTINGS, WRITE } from "../../support/ktp";

describe("KTP gate", () => {
  const open = useControllers();
  async function start(options = {}, gateOptions = {}) {
    const oracle = new TrustOracle({ ...SETTINGS, key: OracleKey.generate(), now: () => 1e12, ...options });
    const gate = new KtpGate({ oracle, registry: false, now: () => 1e12, ...gateOptions });
    const opened = await open({ gates: [gate] });
    await season(oracle);
    return { ...opened, oracle, gate };
  }

  it("permits in calm, vetoes under stress, and logs what recomputes both", async () => {
    const { controller, oracle } = await start();
    const calm = await controller.decide({ ...PERMIT, ...WRITE });
    oracle.push(level(0.7));
    const stressed = await controller.decide({ ...PERMIT, ...WRITE });
    assert.deepEqual([calm.allowed, stressed.refusal?.code], [true, "TRUST_INSUFFICIENT"]);
    assert.equal((stressed.record.ktp as any).denial.e_required, 50);
    const results = [calm, stressed].map(({ index }) => recomputeScore(controller.ledger.reader, index));
    assert.deepEqual(
      results.map(({ status, scores }) => [status, scores[0]?.e_trust]),
      [
        ["verified", 63],
        ["verified", 21],
      ],
    );
  });

  it("lets no reviewer override the veto", async () => {
    const { controller, oracle } = await start();
    const { record } = await controller.decide({ ...PAUSE, ...WRITE });
    await controller.resolve(record.sequence_id, APPROVE);
    oracle.push(level(0.7));
    assert.equal((await controller.release(record.sequence_id)).refusal?.code, "TRUST_INSUFFICIENT");
    await controller.run({ ...PERMIT, ...WRITE, override: true, emergency: true }, mustNotRun);
    oracle.push(level(0.1));
    assert.equal((await controller.release(record.sequence_id)).allowed, true);
  });

  it("refuses a request that it cannot classify, and an input that is no proof", async () => {
    const { controller } = await start();
    const code = async (request: object, ktp?: unknown) =>
      (await controller.decide({ ...PERMIT, ...request }, { gateInputs: { ktp } })).refusal?.code;
    assert.equal(await code({}), "BAD_INTENT");
    assert.equal(await code({ ...READ, action: "constructor" }), "UNKNOWN_ACTION");
    assert.equal(await code({ ...READ, agent: "agent:stranger" }), "UNKNOWN_AGENT");
    assert.equal(await code(READ, { e_trust: 100 }), "PROOF_INVALID");
  });

  it("feeds on the controller's own pause and error rates", async () => {
    const feeds = [
      ...FEEDS,
      { id: "pauses", dimension: "o", source: "controller-pauses" },
      { id: "errors", dimension: "h", source: "controller-errors" },
    ];
    const classify = ({ broken }: any) => (broken ? mustNotRun() : READ);
    const { controller, oracle } = await start({ feeds }, { classify });
    oracle.push(level(0));
    for (const request of [PAUSE, PAUSE, { ...PERMIT, broken: true }]) await controller.decide(request);
    const { o, h } = oracle.score(AGENT).context;
    assert.deepEqual([o, h], [2 / 20 / 2, 1 / 20 / 2]);
  });

  it("logs the account of a complete record as an event", async () => {
    const { record } = await (await open()).controller.decide({ ...PERMIT, ...READ });
    const { controller } = await start();
    assert.equal((await controller.decide(record)).allowed, true);
    const { entry } = controller.ledger.reader.lastEvent("ktp.decision")!;
    assert.equal((entry.body as any).sequence_id, record.sequence_id);
  });

  it("withdraws a repeated permit once the oracle's key is revoked", async () => {
    let revoked = false;
    const registry = { owner: OWNER, keys: { areRevoked: async () => [revoked] } };
    const { controller, gate } = await start({}, { registry });
    const ask = () => controller.decide({ ...PERMIT, ...READ }, { idempotencyKey: "once" });
    assert.equal((await ask()).allowed, true);
    revoked = true;
    await gate.point.refreshRevocations();
    assert.equal((await ask()).refusal?.code, "KEY_REVOKED");
  });

  it("takes an operator's commands", async () => {
    const { gate } = await start();
    await gate.command({ readings: level(0.5) });
    assert.equal(((await gate.command({ score: AGENT })) as any).e_trust, 35);
    await assert.rejects(gate.command({ override: true }), { code: "BAD_INPUT" });
  });
});
