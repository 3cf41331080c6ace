import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { checkRotation } from "../../src/chain/rotation";
import { anchorLedger, closeLog, initLedger, keyStatus, ledgerStatus, rotateKey } from "../../src/lantern";
import { signedHead } from "../../src/lantern/guard";
import { LedgerReader } from "../../src/ledger";
import { RelayerClient } from "../../src/relayer/client";
import { tml } from "../support/cli";
import { tempFolder } from "../support/folder";
import { addRecords, copyOf, eventsOf, logIdOf, newLedger, useSite } from "./rig";

/** TML_KILLS=all tries every point of init, rotate and close, and kills the anchoring 200 times. */
const THOROUGH = process.env.TML_KILLS === "all";

/** Runs a command that is killed at its `point`-th lasting effect, and says whether it got that far. */
async function killed(point: number, ...args: string[]) {
  const env = {
    NODE_OPTIONS: `--require ${JSON.stringify(join(__dirname, "kill-at.cjs"))}`,
    TML_KILL_AT: String(point),
  };
  return (await tml(args, { env })).code === null;
}

/** Runs `test` at a seeded sample of the first `count` points, or at each until the command outlives them. */
async function atPoints(count: number, test: (point: number) => Promise<boolean>) {
  if (THOROUGH) {
    let point = 1;
    while (await test(point)) point++;
    return assert.ok(point > count, `only ${point - 1} points`);
  }
  const [points] = fc.sample(
    fc.uniqueArray(fc.integer({ min: 1, max: count }), { minLength: 3, maxLength: 3 }),
    { seed: count, numRuns: 1 },
  );
  for (const point of points!) assert.ok(await test(point), `it outlived point ${point}`);
}

describe("after SIGKILL", function () {
  if (THOROUGH) this.timeout(0);
  const site = useSite();

  it("no two roots are signed for one size, though the ledger is also set back to old backups", async () => {
    let dir = await newLedger([site]);
    const logId = await logIdOf(dir);
    const backups: string[] = [];
    const steps = fc.record({
      point: fc.integer({ min: 1, max: 6 }),
      pick: fc.nat(),
      records: fc.integer({ min: 1, max: 3 }),
    });
    for (const { point, pick, records } of fc.sample(steps, {
      seed: 5,
      numRuns: THOROUGH ? 200 : 8,
      unbiased: true,
    })) {
      backups.push(copyOf(dir));
      const sent = site.submitted.length;
      await addRecords(dir, records);
      assert.ok(await killed(point, "anchor", "--dir", dir));
      const remembered = (await signedHead(dir, logId))?.size ?? 0;
      assert.ok(site.submitted.slice(sent).every(({ checkpoint }) => checkpoint.size <= remembered));
      // A restored backup takes a history of its own. It lives on only if nothing that was sent contradicts it.
      const restored = copyOf(backups[pick % backups.length]!);
      await addRecords(restored, records, { state: -1 });
      if (pick % 2 === 1) continue;
      await anchorLedger(restored).then(
        () => (dir = restored),
        (error) => assert.equal(error.code, "FORK"),
      );
    }
    const { size, anchoredSize } = await anchorLedger(dir, { until: "anchored" });
    assert.equal(anchoredSize, size);
    const reader = await LedgerReader.open(dir);
    assert.ok(new Set(site.submitted.map(({ checkpoint }) => checkpoint.size)).size > 2);
    for (const { checkpoint } of site.submitted) assert.equal(checkpoint.root, reader.root(checkpoint.size));
    assert.deepEqual(await new RelayerClient(site.relayerUrl).conflicts({ logId }), []);
  });

  it("init finishes, with the keys that it had made", async () => {
    await atPoints(14, async (point) => {
      const dir = tempFolder();
      const died = await killed(point, "init", "--dir", dir, "--network", site.networkFile, "--model", "m");
      const held = existsSync(join(dir, "keys", "signer.json")) && (await ledgerStatus(dir)).signer;
      const { signer } = await initLedger(dir, { modelId: "m", networks: [site.network] });
      assert.equal((await site.logOnChain(dir))!.signer, held || signer);
      return died;
    });
  });

  it("a rotation finishes, as one rotation with one entry", async () => {
    await atPoints(17, async (point) => {
      const dir = await newLedger([site]);
      const old = (await ledgerStatus(dir)).signer;
      const died = await killed(point, "key", "rotate", "--dir", dir);
      if ((await ledgerStatus(dir)).signer === old || existsSync(join(dir, "keys", "rotation.json")))
        await rotateKey(dir);
      const [entry, ...more] = await eventsOf(dir, "tml.key_rotation");
      assert.deepEqual([(await checkRotation(entry)).status, entry.old_key, more], ["verified", old, []]);
      const keys = (await keyStatus(dir))
        .slice(1)
        .map(({ address, chains }) => [address, chains[0]!.standing, chains[0]!.appointed]);
      assert.deepEqual(keys, [
        [entry.new_key, "valid", true],
        [old, "revoked", false],
      ]);
      return died;
    });
  });

  it("a closing finishes, with one successor", async () => {
    await atPoints(29, async (point) => {
      const dir = await newLedger([site]);
      const died = await killed(point, "log", "close", "--dir", dir);
      const begun = existsSync(join(dir, "anchors", "closing.json"));
      if (begun || (await ledgerStatus(dir)).closedLogs.length === 0) await closeLog(dir);
      const { closedLogs, signer } = await ledgerStatus(dir);
      const log = (await site.logOnChain(dir))!;
      assert.deepEqual(
        [closedLogs.map(({ id }) => id), log.signer, log.closed],
        [[log.predecessor], signer, false],
      );
      for (const kind of ["tml.key_rotation", "tml.log_succession"])
        assert.equal((await eventsOf(dir, kind)).length, 1);
      return died;
    });
  });
});
