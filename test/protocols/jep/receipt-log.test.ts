import assert from "node:assert/strict";
import { cpSync, existsSync, mkdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import Database from "libsql";
import { LedgerReader, type Ledger } from "../../../src/ledger";
import { RECEIPT_EVENT, ReceiptLog } from "../../../src/protocols/jep/receipt-log";
import { ledgersOfSuite } from "../../support/ledgers";

const COUNT = 2_500;
const cacheOf = ({ dir }: { dir: string }) => join(dir, "cache", "jep.db");

/** Receipt 0's chain takes every 1,000th receipt, so it spans what is saved and what is not. */
const eventOf = (n: number, prefix: string) => {
  const chain = `${prefix}${n % 1_000 === 0 ? 0 : n}`;
  return { version: 1, chain, id: `${prefix}${n}`, hash: `hash ${prefix}${n}`, jws: `jws ${n}` };
};

function assertFinds(log: ReceiptLog) {
  for (const n of [0, 1, 1_023, 1_024, COUNT - 1]) {
    assert.deepEqual([log.find(`id${n}`)?.index, log.find(`hash id${n}`)?.index], [n, n]);
  }
  assert.equal(log.find(`id${COUNT}`), undefined);
  assert.deepEqual(
    log.chainOf("hash id1000").map(({ id }) => id),
    ["id0", "id1000", "id2000"],
  );
  log.close();
}

/** How many entries a new log reads to answer one question. */
function entriesRead(reader: LedgerReader, writes: boolean): number {
  let count = 0;
  const entry = reader.entry.bind(reader);
  reader.entry = (index) => (count++, entry(index));
  const log = new ReceiptLog(reader, writes);
  log.find("id7");
  log.close();
  return count;
}

describe("the index of a long log's receipts", () => {
  const { create } = ledgersOfSuite();

  async function filled(prefix = "id"): Promise<Ledger> {
    const ledger = await create({ sealAfterMs: Infinity });
    await Promise.all(
      Array.from({ length: COUNT }, (_, n) => ledger.appendEvent(RECEIPT_EVENT, eventOf(n, prefix))),
    );
    return ledger;
  }

  async function indexed(prefix?: string): Promise<Ledger> {
    const ledger = await filled(prefix);
    assert.equal(entriesRead(ledger.reader, true), COUNT);
    const database = new Database(cacheOf(ledger));
    database.exec("PRAGMA wal_checkpoint(TRUNCATE)");
    database.close();
    return ledger;
  }

  it("is saved by the writer alone, and spares every later start most of the log", async () => {
    const ledger = await filled();
    const reader = await LedgerReader.open(ledger.dir);
    assertFinds(new ReceiptLog(reader));
    assert.equal(existsSync(cacheOf(ledger)), false);
    assertFinds(new ReceiptLog(ledger.reader, true));
    for (const [source, writes] of [
      [reader, false],
      [ledger.reader, true],
    ] as const) {
      assert.ok(entriesRead(source, writes) < 500);
      assertFinds(new ReceiptLog(source, writes));
    }
  });

  it("is not believed if it is of another log", async () => {
    const [ledger, other] = [await filled(), await indexed("other")];
    mkdirSync(join(ledger.dir, "cache"), { recursive: true });
    cpSync(cacheOf(other), cacheOf(ledger));
    for (const writes of [false, true]) assertFinds(new ReceiptLog(ledger.reader, writes));
  });

  it("is rebuilt if it is no database, or its later pages are damaged", async () => {
    const ledger = await indexed();
    const file = await open(cacheOf(ledger), "r+");
    const { size } = statSync(cacheOf(ledger));
    assert.ok(size > 40_000);
    await file.write(Buffer.alloc(size - 8_192, 0xff), 0, undefined, 8_192).finally(() => file.close());
    for (const writes of [false, true]) assertFinds(new ReceiptLog(ledger.reader, writes));
    writeFileSync(cacheOf(ledger), "not a database, though long enough to hold the header of one");
    for (const writes of [false, true]) assertFinds(new ReceiptLog(ledger.reader, writes));
    assert.ok(entriesRead(ledger.reader, true) < 500);
  });

  it("stays in memory while it cannot be saved", async () => {
    const ledger = await filled();
    rmSync(join(ledger.dir, "cache"), { recursive: true, force: true });
    writeFileSync(join(ledger.dir, "cache"), "in the way");
    assertFinds(new ReceiptLog(ledger.reader, true));
    rmSync(join(ledger.dir, "cache"));
  });
});
