import assert from "node:assert/strict";
import { baseTrust, flagsOf, frictionWeight, type Standing } from "../../../src/protocols/ktp/base-trust";

const three = (successes: number, resilience: number, failures = 0) =>
  ["a", "b", "c"].map((source) => ({ source, successes, failures, resilience }));
const VETERAN: Standing = {
  generation: 7,
  sources: three(1e6, 1e8),
  peak_friction: 0.95,
  average: 70,
  recent: [1],
  variety: 2,
};
const trust = (change: Partial<Standing>) => baseTrust({ ...VETERAN, ...change });

describe("KTP base trust", () => {
  it("gives 25.1 points for a resilience of 325", () => {
    const resilience =
      (500 * frictionWeight(0.4) + 50 * frictionWeight(0.6) + 5 * frictionWeight(0.95)) * 0.5;
    assert.equal(resilience, 325);
    assert.equal(trust({ generation: 0, sources: three(185, resilience / 3) }).toFixed(1), "25.1");
    assert.deepEqual([0.29, 0.3, 0.5, 0.7, 0.9].map(frictionWeight), [0, 1, 2, 5, 10]);
  });

  it("caps by lineage", () => {
    assert.deepEqual(
      [2, 3, 5, 6, 7].map((generation) => trust({ generation })),
      [40, 70, 70, 88, 90],
    );
  });

  it("caps by adversity", () => {
    assert.deepEqual(
      [0.5, 0.51, 0.7, 0.71].map((peak_friction) => trust({ peak_friction })),
      [60, 80, 80, 90],
    );
  });

  it("caps by the trajectory's length", () => {
    assert.deepEqual(
      [333, 334, 3_333, 3_334].map((each) => trust({ sources: three(each, 1e8) })),
      [50, 70, 70, 90],
    );
  });

  it("needs three sources, and lets none dominate", () => {
    const large = VETERAN.sources.slice(0, 2);
    assert.equal(trust({ sources: large }), 20);
    const sources = [...large, { source: "c", successes: 1, failures: 0, resilience: 1 }];
    assert.equal(trust({ sources }), 20 + 10 * Math.log10(22));
    assert.deepEqual(flagsOf({ ...VETERAN, sources }), ["SPARSE_PEERS"]);
  });

  it("counts a sponsor for a tethered agent only", () => {
    const sponsored = { sources: [], sponsor: { agent: "agent:s", stake: 0.5, e_base: 80 } };
    assert.deepEqual(
      [1, 3].map((generation) => trust({ ...sponsored, generation })),
      [7, 9],
    );
  });

  it("charges for failures and for volatility", () => {
    assert.equal(trust({ sources: three(1e6, 1e8, 1e6) }), 55);
    assert.equal(trust({ recent: [1, 0, 1, 0] }), 80);
  });

  it("flags what calls for an investigation", () => {
    const sources = [...VETERAN.sources, { source: "d", successes: 5, failures: 5, resilience: 0 }];
    const flags = [{}, { sources }, { variety: 1 }, { recent: [1, 1, 1, 0] }].map((change) =>
      flagsOf({ ...VETERAN, ...change }),
    );
    assert.deepEqual(flags, [[], ["SOURCES_DISAGREE"], ["LOW_ENTROPY"], ["SUDDEN_CHANGE"]]);
  });
});
