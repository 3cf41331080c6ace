import assert from "node:assert/strict";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { signCheckpoint } from "../../src/chain/checkpoints";
import { randomSigner } from "../../src/chain/signer";
import { anchorLedger, ledgerStatus, proveEntry } from "../../src/lantern";
import { Ledger, LedgerReader } from "../../src/ledger";
import { tempFolder } from "../support/folder";
import { sampleRecord } from "../support/records";
import { outage } from "../support/rpc-proxy";
import { addRecords, away, copyOf, listener, logIdOf, lying, newLedger, useSite } from "./rig";

const FORK = { name: "RejectedError", code: "FORK" };
const UNAVAILABLE = { name: "UnavailableError" };

describe("anchorLedger", () => {
  const site = useSite();

  it("seals the open batch, and sees it final on both chains", async () => {
    const dir = await newLedger([site]);
    await addRecords(dir, 3, { seal: false });
    const status = await anchorLedger(dir, { until: "final" });
    assert.deepEqual(status.timestamps, { stampedSize: 4, finalSize: 4, testChain: true });
    assert.equal(status.networks[0]!.finalSize, 4);
    assert.equal((await site.logOnChain(dir))!.head!.root, (await LedgerReader.open(dir)).root());
    const { version, anchoredSize } = JSON.parse(readFileSync(join(dir, "anchors", "status.json"), "utf8"));
    assert.deepEqual({ version, anchoredSize }, { version: 1, anchoredSize: 4 });
  });

  it("has nothing to do for an empty ledger, and refuses one with no network", async () => {
    assert.equal((await anchorLedger(await newLedger([site]), { until: "final" })).anchoredSize, 0);
    assert.deepEqual(site.submitted, []);
    await assert.rejects(anchorLedger(await newLedger([])), { name: "InputError", code: "NO_NETWORK" });
    await assert.rejects(anchorLedger(tempFolder()), { name: "InputError", code: "NOT_INITIALISED" });
  });

  it("leaves the open batch to a writer that is running", async () => {
    const dir = await newLedger([site]);
    await addRecords(dir);
    const writer = await Ledger.open(dir);
    await writer.append(sampleRecord(2));
    const { codes, onNotice } = listener();
    const status = await anchorLedger(dir, { onNotice }).finally(() => writer.close());
    assert.deepEqual([status.size, status.networks[0]!.acknowledgedSize], [3, 2]);
    assert.ok(codes().includes("BATCH_OPEN"));
  });

  it("keeps its queue while the relayer is away, and then anchors all of it at once (TML §11.2)", async () => {
    const dir = await newLedger([site]);
    site.fault = away;
    await addRecords(dir);
    await assert.rejects(anchorLedger(dir), UNAVAILABLE);
    await addRecords(dir, 1, { state: 0 });
    await assert.rejects(anchorLedger(dir, { until: "final" }), UNAVAILABLE);
    assert.equal((await ledgerStatus(dir)).networks[0]!.problems[0]!.code, "BAD_REPLY");
    site.fault = undefined;
    const status = await anchorLedger(dir, { until: "anchored" });
    assert.deepEqual(status.networks[0]!.problems, []);
    const anchors = await site.anchorsOnChain(dir);
    assert.deepEqual(
      anchors.map(({ previousSize, size, lit }) => [previousSize, size, lit]),
      [[0, 4, true]],
    );
  });

  it("succeeds with a warning, and stores no receipt, when only the node is down", async () => {
    const dir = await newLedger([site]);
    await addRecords(dir);
    site.node.fault = outage;
    const { notices, onNotice } = listener();
    const { networks } = await anchorLedger(dir, { onNotice });
    assert.deepEqual([networks[0]!.acknowledgedSize, networks[0]!.anchoredSize], [2, 0]);
    assert.ok(notices.some(({ level }) => level === "warning"));
  });

  it("finds its anchors on chain with no relayer, whoever sent them", async () => {
    const dir = await newLedger([site]);
    await addRecords(dir);
    const { transaction } = await site.anchorDirectly(dir);
    site.fault = away;
    assert.equal((await anchorLedger(dir, { until: "anchored" })).networks[0]!.transaction, transaction);
  });

  it("gives up a wait when told to, and rebuilds a damaged status file", async () => {
    const dir = await newLedger([site]);
    await addRecords(dir);
    const stop = new AbortController();
    const waiting = anchorLedger(dir, { until: "final", signal: stop.signal, onNotice: () => stop.abort() });
    await assert.rejects(waiting, { name: "UnavailableError", code: "CANCELLED" });
    writeFileSync(join(dir, "anchors", "status.json"), "{");
    assert.equal((await anchorLedger(dir, { until: "anchored" })).anchoredSize, 2);
  });

  describe("on a forked ledger", () => {
    /** A ledger anchored at size 4, and a backup of it from size 2. */
    async function withBackup(options?: { guard: string }) {
      const dir = await newLedger([site], options);
      await addRecords(dir);
      await anchorLedger(dir, { until: "anchored" });
      const backup = copyOf(dir);
      await addRecords(dir);
      await anchorLedger(dir, { until: "anchored" });
      site.submitted = [];
      return { dir, backup };
    }

    it("signs nothing for a backup that is shorter than, as long as, or longer than the anchored log", async () => {
      const { backup } = await withBackup();
      for (let batch = 0; batch < 3; batch++) {
        await assert.rejects(anchorLedger(backup), FORK);
        await addRecords(backup, 1, { state: -1 });
      }
      await assert.rejects(anchorLedger(backup, { until: "final" }), FORK);
      assert.deepEqual(site.submitted, []);
    });

    it("sees the fork from the relayer alone, or from the chain alone", async () => {
      const { backup } = await withBackup();
      await addRecords(backup, 2, { state: -1 });
      site.node.fault = outage;
      await assert.rejects(anchorLedger(copyOf(backup)), FORK);
      site.node.fault = undefined;
      site.fault = lying(/logs\/\w+$/, (log) => ({ ...log, head: null, latest: null }));
      await assert.rejects(anchorLedger(backup), FORK);
      assert.deepEqual(site.submitted, []);
    });

    it("remembers what it signed when only the log is set back", async () => {
      const { dir, backup } = await withBackup();
      const memory = join("anchors", await logIdOf(dir), "signed.json");
      writeFileSync(join(backup, memory), readFileSync(join(dir, memory)));
      await addRecords(backup, 2, { state: -1 });
      [site.fault, site.node.fault] = [away, outage];
      await assert.rejects(anchorLedger(backup), {
        ...FORK,
        message: /it has signed the root \w+ at size 4/,
      });
    });

    it("remembers it outside the folder, if given a guard", async () => {
      const { backup } = await withBackup({ guard: tempFolder() });
      await addRecords(backup, 2, { state: -1 });
      [site.fault, site.node.fault] = [away, outage];
      await assert.rejects(anchorLedger(backup), FORK);
    });

    it("signs nothing if its memory is damaged or of a newer version, and recovers if it is deleted", async () => {
      const { dir } = await withBackup();
      await addRecords(dir);
      const memory = join(dir, "anchors", await logIdOf(dir), "signed.json");
      for (const [text, code] of [
        ['{"version":1,"signed":7}', "BAD_STATE"],
        ['{"version":2}', "NEWER_VERSION"],
      ]) {
        writeFileSync(memory, text!);
        await assert.rejects(anchorLedger(dir), { code, message: /signed\.json/ });
      }
      assert.deepEqual(site.submitted, []);
      rmSync(memory);
      assert.equal((await anchorLedger(dir, { until: "anchored" })).anchoredSize, 6);
    });
  });

  describe("with a relayer that lies", () => {
    it("stores the chain's receipts, not the relayer's", async () => {
      const dir = await newLedger([site]);
      await addRecords(dir);
      const word = `0x${"ab".repeat(32)}`;
      const forged = {
        chainId: 31337,
        blockNumber: 1,
        blockHash: word,
        transaction: word,
        previousSize: 0,
        size: 2,
      };
      const item = {
        ...forged,
        root: (await LedgerReader.open(dir)).root(),
        lit: false,
        anchoredAt: 1,
        final: true,
      };
      site.fault = lying(/anchors$/, () => ({ items: [item], more: false }));
      await anchorLedger(dir, { until: "anchored" });
      const [real] = await site.anchorsOnChain(dir);
      assert.equal((await proveEntry(dir, { index: 0 })).proof.anchors[0]!.transaction, real!.transaction);
    });

    it("does not take its word for a fork, a revocation or a closing", async () => {
      const dir = await newLedger([site]);
      await addRecords(dir);
      const head = { size: 2, root: "11".repeat(32) };
      const fields = { ...head, logId: await logIdOf(dir), batch: 1, records: 1, pauses: 0, sealedAt: 1 };
      const latest = await signCheckpoint(site.network, randomSigner(), fields);
      const signer = randomSigner().address;
      for (const lie of [{ head }, { latest }, { signer }, { standing: "revoked" }, { standing: "closed" }]) {
        site.fault = lying(/logs\/\w+$/, (log) => ({ ...log, ...lie }));
        await assert.rejects(anchorLedger(dir), { ...UNAVAILABLE, code: "UNCONFIRMED" });
      }
      site.fault = undefined;
      assert.equal((await anchorLedger(dir, { until: "anchored" })).anchoredSize, 2);
    });

    it("refuses a relayer of another chain", async () => {
      const dir = await newLedger([site]);
      site.fault = lying(/info$/, (info) => ({ ...info, chainId: 10 }));
      await assert.rejects(anchorLedger(dir), { name: "InputError", code: "WRONG_RELAYER" });
    });

    it("ends a wait that cannot succeed because there is no calendar", async () => {
      const dir = await newLedger([site]);
      await addRecords(dir);
      site.fault = async (path, forward) =>
        path.endsWith("timestamps")
          ? Response.json({ items: [], more: false })
          : lying(/info$/, (info) => ({ ...info, calendars: 0 }))(path, forward);
      await assert.rejects(anchorLedger(dir, { until: "final" }), { code: "NO_TIMESTAMPS" });
      assert.equal((await ledgerStatus(dir)).networks[0]!.finalSize, 2);
    });
  });
});
