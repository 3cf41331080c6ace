import assert from "node:assert/strict";
import { sql } from "kysely";
import { fenced } from "../../../src/relayer/store/fence";
import { migrate, MIGRATIONS } from "../../../src/relayer/store/migrations";
import { openStore } from "../../../src/relayer/store/open";
import { readSetting, writeSetting } from "../../../src/relayer/store/settings";
import type { Store } from "../../../src/relayer/store/tables";
import { freePort, startPostgres } from "../../support/postgres";
import { startHangingLink } from "./hanging-link";
import { eventually, newDatabase, onBothDatabases, useCleanup } from "../rig";

const ACCOUNT = `0x${"11".repeat(20)}` as const;

const add = (store: Store, root: string) =>
  store.write((db) => db.insertInto("roots").values({ root, client: "" }).execute());
const roots = async ({ db }: Store) =>
  (await db.selectFrom("roots").select("root").orderBy("root").execute()).map(({ root }) => root);

onBothDatabases("the store", (engine) => {
  const closeLater = useCleanup();
  const open = async (database: string) => closeLater(await openStore(database));

  it("undoes a failed write whole, and keeps those that came with it", async () => {
    const store = await open(await newDatabase(engine));
    const failing = store.write(async (db) => {
      await db.insertInto("roots").values({ root: "b", client: "" }).execute();
      throw new Error("no");
    });
    const results = await Promise.allSettled([add(store, "a"), failing, add(store, "c")]);
    assert.deepEqual(
      results.map(({ status }) => status),
      ["fulfilled", "rejected", "fulfilled"],
    );
    assert.deepEqual(await roots(store), ["a", "c"]);
  });

  it("flushes every commit", async () => {
    const { db } = await open(await newDatabase(engine));
    const [query, expected] =
      engine === "SQLite" ? [sql`pragma synchronous`, 2] : [sql`show synchronous_commit`, "on"];
    assert.deepEqual(Object.values((await query.execute(db)).rows[0] as object), [expected]);
  });

  it("migrates in place or not at all, and refuses a newer schema", async () => {
    const database = await newDatabase(engine);
    const store = await open(database);
    await add(store, "a");
    const next = "alter table roots add column note text";
    await assert.rejects(migrate(store, [...MIGRATIONS, `${next}; nonsense`]));
    assert.equal(await readSetting(store.db, "schema"), MIGRATIONS.length);
    await migrate(store, [...MIGRATIONS, next]);
    assert.deepEqual(await roots(store), ["a"]);
    await assert.rejects(openStore(database), { code: "NEWER_VERSION" });
  });

  it("has one sender at a time", async () => {
    const database = await newDatabase(engine);
    const [first, second] = [await openStore(database), await open(database)];
    assert.deepEqual([await first.lead(), await second.lead(), await first.lead()], [true, false, true]);
    await first.close();
    await eventually(() => second.lead());
  });

  it("refuses the writes of a sender that has been replaced unawares", async () => {
    const store = await open(await newDatabase(engine));
    const sender = fenced(store, ACCOUNT);
    await assert.rejects(add(sender, "a"), /another replica/);
    await sender.lead();
    await add(sender, "b");
    await store.write((db) => writeSetting(db, "sender", { token: "the next one's", account: ACCOUNT }));
    await assert.rejects(add(sender, "c"), /another replica/);
    assert.deepEqual(await roots(store), ["b"]);
  });

  if (engine === "SQLite") return;

  it("lets replicas that start together migrate in turn", async () => {
    const database = await newDatabase(engine);
    const stores = await Promise.all([1, 2, 3].map(() => open(database)));
    assert.equal(await readSetting(stores[2].db, "schema"), MIGRATIONS.length);
  });

  it("outlives a crash of the server, and gives up the lock that it lost in it", async () => {
    const server = closeLater(await startPostgres({ fsync: false }));
    const database = await server.createDatabase();
    const [first, second] = [fenced(await open(database), ACCOUNT), fenced(await open(database), ACCOUNT)];
    await first.lead();
    await add(first, "a");
    await server.crash();
    await server.start();
    assert.equal(await second.lead(), true);
    await assert.rejects(add(first, "b"), /another replica/);
    await assert.rejects(first.lead());
    assert.deepEqual([await first.lead(), await roots(first)], [false, ["a"]]);
  });

  it("passes to another replica from a sender that hangs in the middle of a write", async () => {
    const database = await newDatabase(engine);
    const link = closeLater(await startHangingLink(database));
    const [hung, next] = [fenced(await open(link.url), ACCOUNT), fenced(await open(database), ACCOUNT)];
    await hung.lead();
    const cutOff = hung.write(async (db) => {
      await db.insertInto("roots").values({ root: "a", client: "" }).execute();
      assert.equal(await next.lead(), false);
      link.hang();
      await eventually(() => next.lead()).finally(link.resume);
    });
    await assert.rejects(cutOff, /connection|ECONNRESET/i);

    await add(next, "b");
    await assert.rejects(add(hung, "c"), /another replica/);
    await assert.rejects(hung.lead());
    assert.deepEqual([await hung.lead(), await roots(next)], [false, ["b"]]);
  });
});

describe("opening a database", () => {
  it("never repeats a URL's password", async () => {
    const host = `127.0.0.1:${await freePort()}`;
    for (const url of [`postgres://tml:hunter2@${host}/x`, `mysql://tml:hunter2@${host}/x`]) {
      await assert.rejects(
        openStore(url),
        (error: Error) => /database/.test(error.message) && !/hunter2/.test(error.message),
      );
    }
  });
});
