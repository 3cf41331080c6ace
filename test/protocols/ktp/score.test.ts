import assert from "node:assert/strict";
import fc from "fast-check";
import { evaluateTrust, type DomainProfile } from "../../../src/protocols/ktp";
import {
  DIMENSIONS,
  DOMAIN_PROFILES,
  eachDimension,
  normalise,
  tierOf,
} from "../../../src/protocols/ktp/score";
import { level } from "../../support/ktp";

const SCALES = { m: [400, 2000], p: [0, 100], h: [0, 10_000], t: [72, 0], i: [0, 500], o: [0, 50] } as const;
const APPENDIX_WEIGHTS = { m: 0.3, p: 0.25, h: 0.2, t: 0.15, i: 0.05, o: 0.05 };
const BASE = { e_base: 95, weights: "cloud", context: level(0.1), action_risk: 50 } as const;

function stadium(...raw: number[]) {
  const context = eachDimension((key) =>
    normalise(raw[DIMENSIONS.indexOf(key)]!, { min: SCALES[key][0], max: SCALES[key][1] }),
  );
  return evaluateTrust({ ...BASE, weights: APPENDIX_WEIGHTS, context });
}

describe("KTP score", () => {
  it("vetoes the deployment at kickoff (A.1)", () => {
    const { r, e_trust, veto } = stadium(1800, 92, 200, 5 / 60, 50, 2);
    assert.deepEqual([r.toFixed(5), e_trust.toFixed(3), veto], ["0.65333", "32.934", "TRUST_INSUFFICIENT"]);
  });

  it("permits it in the maintenance window (A.2)", () => {
    const { r, e_trust, allowed } = stadium(450, 12, 5, 48, 50, 0);
    assert.deepEqual([r.toFixed(6), e_trust.toFixed(3), allowed], ["0.094475", "86.025", true]);
  });

  it("gives the three scenarios of §5.3 exactly", () => {
    const trust = [0.1, 0.7, 0.95].map((r) => evaluateTrust({ ...BASE, context: level(r) }).e_trust);
    assert.deepEqual(trust, [85.5, 28.5, 4.75]);
  });

  it("allows A = E and nothing above, whatever binary fractions do", () => {
    const profile = fc.constantFrom(...(Object.keys(DOMAIN_PROFILES) as DomainProfile[]));
    fc.assert(
      fc.property(profile, fc.integer({ min: 1, max: 100 }), (weights, percent) => {
        const allowed = (action_risk: number) =>
          evaluateTrust({ e_base: 100, weights, context: level(percent / 100), action_risk }).allowed;
        return allowed(100 - percent) && !allowed(100 - percent + 1e-12);
      }),
      { seed: 1, numRuns: 300 },
    );
  });

  it("agrees with plain arithmetic on any figures", () => {
    const unit = fc.double({ min: 0, max: 1, noNaN: true });
    fc.assert(
      fc.property(fc.record({ m: unit, p: unit, h: unit, t: unit, i: unit, o: unit }), (context) => {
        const r = DIMENSIONS.reduce((sum, key) => sum + DOMAIN_PROFILES.cloud[key] * context[key], 0);
        return Math.abs(evaluateTrust({ ...BASE, context }).e_trust - 95 * (1 - r)) < 1e-10;
      }),
      { seed: 1 },
    );
  });

  it("puts the Soul veto first", () => {
    for (const action_risk of [0, 100]) {
      assert.equal(evaluateTrust({ ...BASE, action_risk, soul: { s: 1 } }).veto, "SOVEREIGNTY_CONSTRAINT");
    }
  });

  it("clamps readings, on inverted scales too", () => {
    assert.deepEqual(
      [-5, 25, 500].map((raw) => normalise(raw, { min: 0, max: 100 })),
      [0, 0.25, 1],
    );
    assert.deepEqual(
      [-1, 18, 99].map((raw) => normalise(raw, { min: 72, max: 0 })),
      [1, 0.75, 0],
    );
  });

  it("names the tiers", () => {
    const tiers = [95, 94.9, 85, 70, 50, 49.9].map(tierOf);
    assert.deepEqual(tiers, ["god", "operator", "operator", "analyst", "observer", "hibernation"]);
  });

  it("refuses bad figures, naming the field", () => {
    const cases: [object, RegExp][] = [
      [{ weights: level(0.2) }, /weights: expected a sum of 1, found 1.2/],
      [{ weights: "toString" }, /weights: expected six weights, or one of stadium/],
      [{ weights: { ...level(0), m: 2, p: -1 } }, /weights.m/],
      [{ context: { ...level(0), h: undefined } }, /context.h/],
      [{ context: { ...level(0), s: 1 } }, /context: .*"s"/],
      [{ context: level(Number.NaN) }, /context.m/],
      [{ e_base: 101 }, /e_base/],
      [{ action_risk: "50" }, /action_risk/],
      [{ override: true }, /override/],
    ];
    for (const [change, message] of cases)
      assert.throws(() => evaluateTrust({ ...BASE, ...change }), message);
  });
});
