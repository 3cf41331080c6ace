import assert from "node:assert/strict";
import fc from "fast-check";
import { judgeLog } from "../../src/watchdog/alerts/judge";
import { ALERT_COLUMNS, csvLines, LOG_COLUMNS } from "../../src/watchdog/csv";
import type { WatchedLog } from "../../src/watchdog/subgraph/entities";
import { HOUR, logOf, START, times, type Step } from "./logs";

const judge = (log: WatchedLog, later = 0) => judgeLog(log, (log.lastAnchorAt ?? START) + later);
const kinds = (steps: Step[], later = 0) => judge(logOf(steps), later).map(({ kind }) => kind);

describe("the watchdog's rules", () => {
  describe("on LIT signals ceasing", () => {
    it("judges the same silence by each log's own rate", () => {
      const silence = times(5, [100, 0]);
      assert.deepEqual(kinds([...times(50, [100, 5]), ...silence]), ["lit-ceased"]);
      assert.deepEqual(kinds([...times(50, [1_000, 1]), ...silence]), []);
    });

    it("raises the alert where the chance falls below 1 in 10,000", () => {
      // (1000 / 1096)^100 = 1.04e-4, and (1000 / 1097)^100 = 0.95e-4.
      assert.deepEqual(kinds([...times(100, [10, 1]), [96, 0]]), []);
      assert.deepEqual(kinds([...times(100, [10, 1]), [97, 0]]), ["lit-ceased"]);
    });

    it("allows for pauses that come in bursts", () => {
      const bursts = Array.from({ length: 8 }, () => [...times(9, [100, 0]), [100, 50] as Step]).flat();
      assert.deepEqual(kinds([...bursts, ...times(15, [100, 0])]), []);
      assert.deepEqual(kinds([...bursts, ...times(21, [100, 0])]), ["lit-ceased"]);
    });

    it("needs a history, and keeps one id while the silence lasts", () => {
      assert.deepEqual(kinds([...times(2, [100, 50]), ...times(50, [100, 0])]), []);
      const idAfter = (silent: number) =>
        judge(logOf([...times(9, [100, 5]), ...times(silent, [100, 0])]))[0]!.id;
      assert.equal(idAfter(10), idAfter(20));
    });
  });

  it("stays silent on 300 steady vendors with random pauses, and notices when each stops", () => {
    let seed = 1;
    const random = () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
    for (let vendor = 0; vendor < 300; vendor++) {
      const rate = 0.005 + 0.1 * random();
      const steps = Array.from({ length: 100 }, (): Step => {
        const records = 20 + Math.floor(200 * random());
        return [records, Array.from({ length: records }).filter(() => random() < rate).length];
      });
      assert.deepEqual(kinds(steps), [], `vendor ${vendor}`);
      assert.deepEqual(kinds([...steps, ...times(40, [120, 0])]), ["lit-ceased"], `vendor ${vendor}`);
    }
  });

  describe("on anchors ceasing", () => {
    it("waits three times the log's longest gap, and at least ten minutes", () => {
      assert.deepEqual(kinds(times(20, [10, 1]), 3 * HOUR), []);
      assert.deepEqual(kinds(times(20, [10, 1]), 3 * HOUR + 1), ["anchors-ceased"]);
      assert.deepEqual(kinds(times(20, [10, 1, 5]), 600), []);
      assert.deepEqual(kinds(times(20, [10, 1, 5]), 601), ["anchors-ceased"]);
    });

    it("knows a vendor's nights, which lie beyond its latest anchors", () => {
      const day: Step[] = [[10, 1, 16 * HOUR], ...times(47, [10, 1, 600])];
      assert.deepEqual(kinds([...day, ...day], 16 * HOUR), []);
    });

    it("gives a new log a day, and spares one that never anchored", () => {
      assert.deepEqual(kinds([[10, 1]], 24 * HOUR), []);
      assert.deepEqual(kinds([[10, 1]], 25 * HOUR), ["anchors-ceased"]);
      assert.deepEqual(kinds([], 999 * HOUR), []);
    });
  });

  describe("on a spike", () => {
    it("sees one in a single anchor, also within the log's first hour", () => {
      const [alert] = judge(logOf([...times(10, [100, 3, 10]), [100, 40, 10]]));
      assert.equal(alert?.message, "40 of the last 100 records paused: 40%, against 3% before.");
    });

    it("is not misled by more traffic, a few pauses, or a spike that is long past", () => {
      const usual = times(30, [100, 3]);
      assert.deepEqual(kinds([...usual, [5_000, 160]]), []);
      assert.deepEqual(kinds([...usual, [6, 6]]), []);
      assert.deepEqual(kinds([...usual, [100, 40], ...times(4, [100, 3])]), []);
    });
  });

  it("judges whatever counts and times a stranger claims", () => {
    const huge = fc.oneof(fc.nat(100), fc.constant(2 ** 64));
    const step = fc.tuple(huge, huge, fc.nat(10 * HOUR)).map(([a, b, gap]): Step => [a, Math.min(a, b), gap]);
    const property = fc.property(fc.array(step), huge, huge, (steps, compromisedAt, expiryTick) => {
      const key = { id: `0x${"11".repeat(32)}` };
      const common = { id: "0x01", timestamp: START, reason: "LOST" };
      const selfRevocation = { ...common, key, owner: "0x", bySelf: true, compromisedAt, successor: null };
      const profiles = [{ ...common, version: 2, profileHash: "0x02", expiryTick }];
      const model = { id: "0x03", name: "m", drift: "NONE" as const, driftAt: null, profiles };
      const alerts = judge(logOf(steps, { ownerKey: { selfRevocation }, model }));
      assert.ok(alerts.some(({ kind }) => kind === "key-revoked"));
      assert.doesNotMatch(JSON.stringify(alerts), /NaN|∞|undefined/);
    });
    fc.assert(property, { seed: 4, numRuns: 200 });
  });
});

describe("the watchdog's CSV", () => {
  it("keeps every name a text in one cell", () => {
    const cellOf = (name: string) => csvLines({ name: LOG_COLUMNS.name! }, [logOf([], { name })])[1];
    assert.equal(cellOf("=1+1"), "'=1+1");
    assert.equal(cellOf(" @SUM(A1)"), `"' @SUM(A1)"`);
    assert.equal(cellOf("a;-2"), `"a;'-2"`);
    assert.equal(cellOf('a,"b"'), '"a,""b"""');
    assert.equal(cellOf("\t+1\r\n"), "\\u{9}+1\\u{d}\\u{a}");
  });

  it("has a heading even with no rows", () => {
    assert.deepEqual(csvLines(ALERT_COLUMNS, []), ["since,severity,kind,log,name,owner,message,id"]);
  });
});
