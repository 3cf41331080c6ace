import assert from "node:assert/strict";
import { toHex } from "../../src/core/bytes";
import { startCalendar } from "../../src/devnet/calendar";
import { decodeOts } from "../../src/ots/codec";
import { esploraSource } from "../../src/ots/esplora";
import { attestationsOf } from "../../src/ots/timestamp";
import { verifyTimestamp } from "../../src/ots/verify";
import { startChain } from "../support/chain";
import { outage } from "../support/rpc-proxy";
import { HOUR, onBothDatabases, useCleanup, useRig } from "./rig";

const ROOT = "ab".repeat(32);
const timestampOf = (ots?: string) => decodeOts(Buffer.from(ots ?? "", "base64")).timestamp;

onBothDatabases("stamping", (engine) => {
  const rig = useRig(engine, startChain);
  const closeLater = useCleanup();

  async function stamping(count: number, quorum: number) {
    const calendars = await Promise.all(
      Array.from({ length: count }, async () => closeLater(await startCalendar({ blockMs: false }))),
    );
    const urls = calendars.map(({ url }) => url);
    const relayer = await rig({
      network: { calendars: { urls, allow: urls, quorum }, bitcoin: calendars[0].bitcoin },
    });
    await relayer.stamper!.tick();
    const after = (hours: number) => ((relayer.clock.now += hours * HOUR), relayer.stamper!.tick());
    return { ...relayer, calendars, after };
  }

  it("stamps one aggregate of all logs and pools each round, with the chain away, and completes it at six blocks", async () => {
    const { client, vendor, round, after, calendars, db, proxy } = await stamping(1, 1);
    const logs = [await vendor(), await vendor()];
    for (const log of logs) for (let batch = 0; batch < 2; batch++) await log.submit(client, log.seal());
    await client.submitRoots([ROOT, "cd".repeat(32), "ef".repeat(32)]);
    proxy.fault = outage;
    await round();
    await after(1);
    assert.deepEqual(
      [await client.timestamps(logs[0].id), (await client.root(ROOT)).timestamp],
      [[], "queued"],
    );
    await after(5);
    await calendars[0].mine(5);
    await after(6);
    assert.equal((await client.root(ROOT)).timestamp, "pending");
    await calendars[0].mine(1);
    await after(1);

    const pooled = await client.root(ROOT);
    const stamps = [{ root: ROOT, state: pooled.timestamp, ots: pooled.proof.ots }];
    for (const log of logs) stamps.push(...(await client.timestamps(log.id)));
    assert.deepEqual(
      stamps.map(({ root }) => root),
      [ROOT, ...logs.map(({ latest }) => latest.root)],
    );
    for (const { root, state, ots } of stamps) {
      const { status } = await verifyTimestamp(timestampOf(ots), esploraSource(calendars[0].url, "regtest"));
      assert.deepEqual([state, status, toHex(timestampOf(ots).message)], ["complete", "verified", root]);
    }
    assert.equal((await db.selectFrom("stamps").select("id").execute()).length, 1);
  });

  it("stamps a checkpoint that another sender has anchored", async () => {
    const { client, vendor, chain, after } = await stamping(1, 1);
    const log = await vendor();
    await chain.anchor(log, log.seal());
    assert.equal((await log.submit(client)).state, "anchored");
    await after(6);
    assert.equal((await client.timestamps(log.id))[0].root, log.latest.root);
  });

  it("meets the quorum with a calendar down, and lists nothing while it cannot", async () => {
    const { client, vendor, after, calendars, alerts } = await stamping(3, 2);
    const log = await vendor();
    const sizes = async () => (await client.timestamps(log.id)).map(({ size }) => size);
    await calendars[2].close();
    await log.submit(client, log.seal());
    await after(6);
    assert.deepEqual([await sizes(), alerts()], [[3], []]);

    await calendars[1].close();
    await log.submit(client, log.seal());
    await after(6);
    assert.deepEqual([await sizes(), alerts()], [[3], ["calendars_failing"]]);
    closeLater(await startCalendar({ port: calendars[1].port, blockMs: false }));
    await after(1 / 60);
    assert.deepEqual([await sizes(), alerts()], [[3, 6], []]);
  });

  it("alerts on a timestamp that a calendar has lost, and stamps it again at growing intervals", async () => {
    const { client, vendor, after, calendars, alerts } = await stamping(1, 1);
    const log = await vendor();
    const promises = async () => attestationsOf(timestampOf((await client.timestamps(log.id))[0].ots)).length;
    await log.submit(client, log.seal());
    await after(6);
    await calendars[0].close();
    const forgetful = closeLater(await startCalendar({ port: calendars[0].port, blockMs: false }));
    await after(23);
    assert.deepEqual([await promises(), alerts()], [1, []]);
    const counts = [];
    for (const hours of [1, 24, 24, 24]) counts.push(await after(hours).then(promises));
    assert.deepEqual([counts, alerts()], [[2, 3, 3, 4], ["timestamp_overdue"]]);
    await forgetful.mine(6);
    await after(1);
    assert.deepEqual([(await client.timestamps(log.id))[0].state, alerts()], ["complete", []]);
  });
});
