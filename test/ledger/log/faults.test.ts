import assert from "node:assert/strict";
import { fdatasyncSync, writeSync } from "node:fs";
import { LedgerReader } from "../../../src/ledger";
import { ledgersOfSuite, logLines, pauseDraft, PERMIT } from "../../support/ledgers";

/** A disk that works until `fault.code` is set. A full one still takes a few bytes first. */
function faultyDisk() {
  const fault = { code: "", room: 100 };
  const fail = () => {
    throw Object.assign(new Error(`${fault.code}: injected`), { code: fault.code });
  };
  const disk = {
    write(fd: number, bytes: Uint8Array, position: number) {
      if (fault.code !== "ENOSPC") return writeSync(fd, bytes, 0, bytes.length, position);
      if (fault.room === 0) fail();
      const written = writeSync(fd, bytes, 0, Math.min(fault.room, bytes.length), position);
      fault.room -= written;
      return written;
    },
    sync: (fd: number) => (fault.code === "EIO" ? fail() : fdatasyncSync(fd)),
  };
  return { fault, disk };
}

describe("a failing disk", () => {
  const { create, open } = ledgersOfSuite();

  for (const code of ["ENOSPC", "EIO"]) {
    for (const [place, draft] of Object.entries({ log: PERMIT, "key store": pauseDraft("s", "x", 1) })) {
      it(`${code} in the ${place} refuses that flush and all that follows, and shows it to nobody`, async () => {
        const { fault, disk } = faultyDisk();
        const ledger = await create({ disk });
        const heard: string[] = [];
        ledger.onFailure((error) => heard.push(error.code));
        await ledger.append(PERMIT);
        fault.code = code;
        const refusal = { code: "LOG_FAILURE", message: new RegExp(code) };
        await Promise.all(
          [ledger.append(draft), ledger.append(draft), ledger.seal()].map((call) =>
            assert.rejects(call, refusal),
          ),
        );
        fault.code = "";
        for (const call of [
          ledger.append(PERMIT),
          ledger.appendEvent("a", 1),
          ledger.seal(),
          ledger.erase({ session: "s" }),
        ]) {
          await assert.rejects(call, refusal);
        }
        assert.deepEqual(heard, ["LOG_FAILURE"]);
        for (const reader of [ledger.reader, await LedgerReader.open(ledger.dir)]) {
          assert.deepEqual(
            [reader.size, reader.latestCheckpoint(), reader.record(1)?.index],
            [1, undefined, 0],
          );
        }
        await ledger.close();
        assert.equal(logLines(ledger.dir).length, 1);
        const again = await open(ledger.dir);
        const { record } = await again.append(draft);
        assert.equal(record.sequence_id, 2);
        assert.equal((await again.reader.context(record)).status, "readable");
      });
    }
  }

  it("reports the failure of a seal that nobody waits for", async () => {
    const { fault, disk } = faultyDisk();
    let time = 0;
    const ledger = await create({ disk, now: () => time, sealAfterMs: 5 });
    await ledger.append(PERMIT);
    fault.code = "EIO";
    time = 5;
    assert.equal(await new Promise((resolve) => ledger.onFailure(resolve)), ledger.failure);
    assert.equal(ledger.reader.latestCheckpoint(), undefined);
  });

  it("stops, and claims no destruction, if an erasure cannot be flushed", async () => {
    const { fault, disk } = faultyDisk();
    const ledger = await create({ disk });
    await ledger.append(pauseDraft("s"));
    fault.code = "EIO";
    await assert.rejects(ledger.erase({ session: "s" }), { code: "LOG_FAILURE" });
    await ledger.close();
    assert.equal(logLines(ledger.dir).length, 1);
    assert.equal((await (await open(ledger.dir)).erase({ session: "s" })).repeated, false);
  });
});
