import assert from "node:assert/strict";
import { signWrite } from "../../src/chain/signed-write";
import { ApiKeys, RelayerClient, type ClientLimits } from "../../src/relayer";
import { startChain } from "../support/chain";
import { Vendor } from "../support/vendor";
import { HOUR, onBothDatabases, post, useRig, type Rig } from "./rig";

const ROOT = "ab".repeat(32);

async function withKey({ database, url, closeLater }: Rig, name: string, limits?: Partial<ClientLimits>) {
  const keys = closeLater(await ApiKeys.open(database));
  const { key } = await keys.create(name, limits);
  return { keys, key, client: new RelayerClient(url, { apiKey: key }) };
}

onBothDatabases("access", (engine) => {
  const rig = useRig(engine, startChain);

  it("needs a key once one exists, stores only its hash, and stays shut when the last is revoked", async () => {
    const relayer = await rig({ logLevel: "debug" });
    const { keys, key, client } = await withKey(relayer, "acme");
    const refused = { name: "InputError", code: "UNAUTHORIZED" };
    await client.submitRoots([ROOT]);
    await assert.rejects(relayer.client.root(ROOT), refused);
    await assert.rejects(new RelayerClient(relayer.url, { apiKey: `${key}x` }).submitRoots([ROOT]), refused);
    assert.deepEqual(await relayer.client.conflicts(), []);
    const kept = [
      await relayer.db.selectFrom("clients").selectAll().execute(),
      await keys.list(),
      relayer.logged,
    ];
    assert.ok(!JSON.stringify(kept).includes(key.slice(4)));

    await assert.rejects(keys.create("acme"), { code: "KEY_EXISTS" });
    await assert.rejects(keys.create("a b"), /name/);
    await assert.rejects(keys.revoke("nobody"), { code: "UNKNOWN_KEY" });
    assert.notEqual((await keys.revoke("acme")).revokedAt, null);
    await assert.rejects(client.root(ROOT), refused);
    await assert.rejects(relayer.client.root(ROOT), refused);
    assert.equal((await (await withKey(relayer, "acme")).client.root(ROOT)).anchor, "queued");
    await assert.rejects(client.root(ROOT), refused);
  });

  it("limits each client's rate apart", async () => {
    const relayer = await rig();
    const hasty = await withKey(relayer, "hasty", { requestsPerSecond: 1 });
    const calm = await withKey(relayer, "calm", { requestsPerSecond: 1 });
    for (let burst = 0; burst < 10; burst++) await hasty.client.submitRoots([ROOT]);
    const { status, headers } = await post(
      `${relayer.url}/v1/roots`,
      {},
      { authorization: `Bearer ${hasty.key}` },
    );
    assert.deepEqual([status, headers.get("retry-after")], [429, "1"]);
    await calm.client.root(ROOT);
    relayer.clock.now += 1_000;
    await hasty.client.root(ROOT);
    await assert.rejects(hasty.client.root(ROOT), { name: "UnavailableError", code: "RATE_LIMITED" });
  });

  it("takes nothing new from a client whose gas is spent, until the next day", async () => {
    const relayer = await rig();
    const { vendor, round, clock, chain, sizesOnChain } = relayer;
    const poor = (await withKey(relayer, "poor", { gasPerDay: 10_000 })).client;
    const rich = (await withKey(relayer, "rich")).client;
    const [log, other, unopened] = [await vendor(), await vendor(), new Vendor(chain.network)];
    const refused = { name: "UnavailableError", code: "GAS_BUDGET" };
    await assert.rejects(
      poor.submit(await signWrite(chain.network, unopened.opening, unopened.owner, Date.now() + HOUR)),
      refused,
    );
    await log.submit(poor, log.seal());
    await other.submit(rich, other.seal());
    await round();
    assert.equal((await log.submit(poor)).state, "anchored");
    await assert.rejects(log.submit(poor, log.seal()), refused);
    await assert.rejects(poor.submitRoots([ROOT]), refused);
    await other.submit(rich, other.seal());
    clock.now += 24 * HOUR;
    await log.submit(poor);
    await round();
    assert.deepEqual(await sizesOnChain(log), [3, 6]);
  });

  it("holds an urgent checkpoint past the limit for its round, and does not count repeats", async () => {
    const relayer = await rig();
    const { vendor, tick, round, clock, sizesOnChain } = relayer;
    const { client } = await withKey(relayer, "acme", { urgentPerHour: 2 });
    const log = await vendor();
    const pause = async () => {
      await log.submit(client, log.seal(1, 1), { urgent: true });
      await tick();
      const { state, urgent } = await log.submit(client, log.latest, { urgent: true });
      await tick();
      return urgent || state === "anchored";
    };
    assert.deepEqual([await pause(), await pause(), await pause()], [true, true, false]);
    assert.deepEqual(await sizesOnChain(log), [2, 4]);
    await round();
    assert.deepEqual(await sizesOnChain(log), [2, 4, 6]);
    clock.now += HOUR;
    assert.equal(await pause(), true);
  });
});
