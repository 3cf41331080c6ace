import assert from "node:assert/strict";
import {
  anchorLedger,
  followLedger,
  initLedger,
  ledgerStatus,
  revokeKey,
  rotateKey,
  startSlowLane,
} from "../../src/lantern";
import { Ledger } from "../../src/ledger";
import { sampleRecord } from "../support/records";
import { hang } from "../support/rpc-proxy";
import { addRecords, away, eventsOf, eventually, listener, newLedger, useSite, whileFollowing } from "./rig";

const anchoredSize = async (dir: string) => (await ledgerStatus(dir)).anchoredSize;

describe("followLedger", () => {
  describe("with rounds an hour apart", () => {
    const site = useSite({ roundMs: 3_600_000 });

    it("gets an urgent pause anchored without a round, even while its node hangs (TML §8.3)", async () => {
      const dir = await newLedger([site]);
      site.node.fault = hang;
      const writer = await Ledger.open(dir);
      await whileFollowing(dir, async () => {
        await writer.append(sampleRecord(1, 0, 0.95));
        await eventually(async () => (await site.logOnChain(dir))!.head);
      }).finally(() => writer.close());
      assert.equal(site.submitted[0]!.urgent, true);
    });

    it("sends a lesser pause as ordinary", async () => {
      const dir = await newLedger([site]);
      await addRecords(dir, 1, { state: 0 });
      await anchorLedger(dir);
      assert.deepEqual(
        site.submitted.map(({ urgent }) => urgent),
        [false],
      );
    });
  });

  describe("with quick rounds", () => {
    const site = useSite();

    it("outlasts the relayer's absence, and tells of it once", async () => {
      const dir = await newLedger([site]);
      await addRecords(dir);
      let refused = 0;
      site.fault = (path, forward) =>
        (refused += Number(path === "/v1/info")) < 3 ? away(path, forward) : forward();
      const { codes, onNotice } = listener();
      await whileFollowing(dir, () => eventually(async () => (await anchoredSize(dir)) === 2), { onNotice });
      assert.equal(codes().filter((code) => code === "BAD_REPLY").length, 1);
    });

    it("seals an abandoned batch only once it is overdue", async () => {
      const dir = await newLedger([site]);
      await addRecords(dir, 1, { seal: false });
      let [now, readings] = [Date.now() - 1_000, 0];
      const test = async () => {
        await eventually(() => readings > 25);
        assert.equal((await ledgerStatus(dir)).checkpoint, undefined);
        now += 61_000;
        await eventually(async () => (await anchoredSize(dir)) === 2);
      };
      await whileFollowing(dir, test, { now: () => (readings++, now) });
    });

    it("ends when the key is revoked", async () => {
      const dir = await newLedger([site]);
      await Promise.all([assert.rejects(followLedger(dir), { code: "KEY_REVOKED" }), revokeKey(dir)]);
    });

    it("is the only lantern: a second one signs nothing, and waits for it", async () => {
      const dir = await newLedger([site]);
      const [first, second] = [listener(), listener()];
      await addRecords(dir);
      const test = async () => {
        await eventually(() => first.codes().includes("ACKNOWLEDGED"));
        await addRecords(dir, 1, { seal: false });
        assert.equal((await anchorLedger(dir, { until: "final", ...second })).timestamps.finalSize, 4);
      };
      await whileFollowing(dir, test, first);
      assert.deepEqual(second.codes(), ["LANTERN_RUNNING"]);
    });

    describe("as startSlowLane runs it", () => {
      it("waits for a network, starts again when killed, and lets a key rotate beside the writer", async () => {
        const dir = await newLedger([]);
        const writer = await Ledger.open(dir);
        const { codes, onNotice } = listener();
        const lane = startSlowLane(dir, { writer, onNotice, restartMs: 10 });
        try {
          await initLedger(dir, { networks: [site.network] });
          await writer.append(sampleRecord(1, 0, 0.95));
          await eventually(async () => (await anchoredSize(dir)) === 2);
          process.kill(lane.pid!, "SIGKILL");
          const { newKey } = await rotateKey(dir);
          await eventually(async () => (await eventsOf(dir, "tml.key_rotation")).length === 1);
          await writer.seal();
          await eventually(async () => (await anchoredSize(dir)) === 4);
          assert.equal((await site.anchorsOnChain(dir)).at(-1)!.signer, newKey);
          assert.ok(codes().includes("SLOW_LANE_RESTART"));
        } finally {
          await lane.stop();
          await writer.close();
        }
        assert.equal(lane.pid, undefined);
      });
    });
  });
});
