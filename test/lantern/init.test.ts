import assert from "node:assert/strict";
import { cpSync, existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { createKeyFile, readKeyFile } from "../../src/chain/key-file";
import { randomSigner } from "../../src/chain/signer";
import { anchorLedger, encryptKeyFile, initLedger, keyStatus, ledgerStatus } from "../../src/lantern";
import { readIdentity } from "../../src/lantern/identity";
import { tempFolder } from "../support/folder";
import { addRecords, away, newLedger, useSite } from "./rig";

describe("initLedger", () => {
  const site = useSite();
  const keysOf = (dir: string) =>
    ["owner", "signer"].map((role) => readFileSync(join(dir, "keys", `${role}.json`), "utf8"));

  it("makes two private keys, and opens the log with no gas of their own", async () => {
    const dir = join(tempFolder(), "new", "ledger");
    const { owner, signer, created } = await initLedger(dir, { networks: [site.network] });
    const log = (await site.logOnChain(dir))!;
    assert.deepEqual([created, log.owner, log.signer], [true, owner, signer]);
    assert.notEqual(owner, signer);
    assert.equal(await site.chain.anvil.rpc("eth_getBalance", owner, "latest"), "0x0");
    for (const path of ["keys", "keys/owner.json", "keys/signer.json"])
      assert.equal(statSync(join(dir, path)).mode & 0o077, 0);
    assert.equal(JSON.parse(readFileSync(join(dir, "anchors", "status.json"), "utf8")).anchoredSize, 0);
  });

  it("finishes after the relayer was away, as does the anchoring, and replaces nothing", async () => {
    for (const finish of [initLedger, anchorLedger]) {
      const dir = tempFolder();
      site.fault = away;
      await assert.rejects(initLedger(dir, { networks: [site.network] }), { name: "UnavailableError" });
      const keys = keysOf(dir);
      await addRecords(dir);
      site.fault = undefined;
      await finish(dir);
      assert.ok(await site.logOnChain(dir));
      const { created, sent } = await initLedger(dir, { networks: [site.network] });
      assert.deepEqual([created, sent, keysOf(dir), (await ledgerStatus(dir)).size], [false, [], keys, 2]);
    }
  });

  it("keeps apart two ledgers of one model and one owner, however long its name", async () => {
    const options = { ownerKey: randomSigner(), modelId: "模型".repeat(100) };
    const dirs = [await newLedger([site], options), await newLedger([site], options)];
    const [first, second] = await Promise.all(dirs.map((dir) => site.logOnChain(dir)));
    assert.notEqual(first!.id, second!.id);
    assert.equal(existsSync(join(dirs[0]!, "keys", "owner.json")), false);
  });

  it("gives keys and a model to a folder with nothing but a log", async () => {
    const [source, dir] = [await newLedger([]), tempFolder()];
    await addRecords(source);
    cpSync(join(source, "log"), join(dir, "log"), { recursive: true });
    await assert.rejects(initLedger(dir, { frameworkHash: "none" }), { code: "BAD_FIELD" });
    assert.equal((await initLedger(dir, { modelId: "found", networks: [site.network] })).modelId, "found");
    assert.equal((await anchorLedger(dir, { until: "anchored" })).anchoredSize, 2);
  });

  it("refuses another model, owner, signing key or contract, and changes nothing", async () => {
    const dir = await newLedger([site]);
    const before = [keysOf(dir), await readIdentity(dir)];
    const keyFile = join(tempFolder(), "key.json");
    const { address } = await createKeyFile(keyFile);
    const refusals = {
      OTHER_SETTINGS: { modelId: "other" },
      WRONG_OWNER: { owner: address },
      KEY_EXISTS: { signer: { keyFile } },
      BAD_KEY: { signer: { keyFile: join(dir, "keys", "owner.json") } },
      OTHER_CONTRACT: {
        networks: [{ ...site.network, contracts: { ...site.network.contracts, anchor: address } }],
      },
      NO_RELAYER: { networks: [{ ...site.network, relayerUrl: undefined }] },
    };
    for (const [code, options] of Object.entries(refusals)) {
      await assert.rejects(initLedger(dir, options), { name: "InputError", code });
    }
    assert.deepEqual([keysOf(dir), await readIdentity(dir)], before);
  });

  it("works with keys that are encrypted later, under a passphrase that can change", async () => {
    const dir = await newLedger([site]);
    const path = join(dir, "keys", "signer.json");
    const { privateKey } = JSON.parse(readFileSync(path, "utf8"));
    await encryptKeyFile(path, "first");
    assert.ok(!readFileSync(path, "utf8").includes(privateKey.slice(2)));
    await assert.rejects(anchorLedger(dir), { code: "PASSPHRASE_NEEDED" });
    await encryptKeyFile(path, "second", { passphrase: "first" });
    await assert.rejects(readKeyFile(path, { passphrase: "first" }), { code: "BAD_PASSPHRASE" });
    await addRecords(dir);
    assert.equal((await anchorLedger(dir, { until: "anchored", passphrase: "second" })).anchoredSize, 2);
    assert.deepEqual(
      (await keyStatus(dir)).map(({ storage }) => storage),
      ["plain", "encrypted"],
    );
  });
});
