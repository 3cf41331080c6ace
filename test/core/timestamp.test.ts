import assert from "node:assert/strict";
import fc from "fast-check";
import { formatTimestamp, parseTimestamp } from "../../src/core/timestamp";

describe("timestamps", () => {
  it("agree with Date, also for times in a run", () => {
    const property = fc.property(fc.integer({ min: 0, max: 253e12 }), fc.nat(1e8), (start, step) => {
      for (const time of [start, start, start + (step % 1_000), start + step]) {
        assert.equal(formatTimestamp(time), new Date(time).toISOString());
        assert.equal(parseTimestamp(formatTimestamp(time)), time);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });

  it("refuse days that do not exist, however often they come", () => {
    for (const day of ["0000-00-00", "2026-02-29", "2026-02-29", "2026-13-01", "2026-04-31", "1969-12-31"]) {
      assert.equal(parseTimestamp(`${day}T00:00:00.000Z`), undefined, day);
    }
  });
});
