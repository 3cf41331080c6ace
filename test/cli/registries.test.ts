import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { contractAddresses } from "../../src/chain/deploy";
import { createKeyFile } from "../../src/chain/key-file";
import { readNetwork, writeNetwork } from "../../src/chain/network-file";
import { randomSigner } from "../../src/chain/signer";
import { FUNDED_KEY, startAnvil, type Anvil } from "../../src/devnet/anvil";
import { readIdentity } from "../../src/lantern/identity";
import { startRelayer } from "../../src/relayer";
import { tml } from "../support/cli";
import { tempFolder } from "../support/folder";

describe("the registry commands", () => {
  const cwd = tempFolder();
  let anvil: Anvil;
  let [owner, delegate] = ["", ""];

  /** Runs a command line that has no quoted words. */
  const run = (line: string, env?: Record<string, string>) => tml(line.split(" "), { cwd, env });
  const ok = async (line: string) => {
    const result = await run(`${line} --network network.json --json`);
    assert.equal(result.code, 0, result.stderr);
    return result.json();
  };
  const refused = async (line: string, code: number, message: RegExp) => {
    const result = await run(line);
    assert.match(result.stderr, message);
    assert.equal(result.code, code);
  };
  const OWNER = "--key owner.json --payer payer.json";
  const DELEGATE = "--key delegate.json --direct";

  before(async () => {
    anvil = await startAnvil();
    await createKeyFile(join(cwd, "payer.json"), { privateKey: FUNDED_KEY, env: {} });
    owner = (await createKeyFile(join(cwd, "owner.json"), { env: {} })).address;
    delegate = (await createKeyFile(join(cwd, "delegate.json"), { env: {} })).address;
    await anvil.fund(delegate as any);
    const deployed = await run(`deploy --rpc-url ${anvil.url} --json`, { TML_DEPLOYER_KEY: FUNDED_KEY });
    assert.equal(deployed.json().transactions.length, 2, deployed.stderr);
    assert.match(deployed.stderr, /network\.json names no calendars/);
  });
  after(() => anvil.close());

  it("deploy once, keep a file's settings, and write no private URL", async () => {
    const read = (name: string) => JSON.parse(readFileSync(join(cwd, name), "utf8"));
    const bitcoin = { source: "file", path: "headers.json", network: "regtest" };
    const edited = { ...read("network.json"), bitcoin };
    assert.deepEqual([edited.contracts, edited.startBlock], [contractAddresses(), 1]);
    writeFileSync(join(cwd, "edited.json"), JSON.stringify(edited));
    assert.match((await run("deploy --out edited.json")).stdout, /were already on local test chain 31337/);
    assert.deepEqual(read("edited.json"), edited);

    await run("deploy --out private.json", { TML_RPC_URL: `${anvil.url}/?key=SECRET` });
    assert.deepEqual([read("private.json").chainId, read("private.json").rpcUrl], [31337, undefined]);
    await refused(`deploy --chain base --rpc-url ${anvil.url}`, 2, /network\.json is for another chain/);
    await refused(`deploy --chain base --rpc-url ${anvil.url} --out base.json`, 3, /serves chain 31337/);
    assert.equal(existsSync(join(cwd, "base.json")), false);
  });

  it("lock a model by a delegate's report, and lift the lock by rotation", async () => {
    writeFileSync(join(cwd, "rules.json"), "{}\r\n");
    const model = (await ok(`profile register triage ${OWNER}`)).id;
    const first = await ok(`profile rotate triage --schema rules.json --expires 90d --reason first ${OWNER}`);
    const { id } = await ok(
      `delegation propose ${delegate} --allow report-drift,bit-200 --expires 30d ${OWNER}`,
    );
    await refused(
      `profile drift ${model} critical --delegation ${id} ${DELEGATE} --network network.json`,
      1,
      /has no authority/,
    );
    assert.equal((await ok(`delegation accept ${id} ${DELEGATE}`)).state, "active");
    assert.equal(
      (await ok(`delegation check ${id} --allow bit-200 --owner ${owner} --delegate ${delegate}`)).authorized,
      true,
    );
    await ok(`profile drift triage critical --delegation ${id} ${DELEGATE}`);
    const check = await run(`profile check ${model} --network network.json`);
    assert.deepEqual(
      [check.code, check.stdout],
      [1, "On local test chain 31337, the model is locked by critical drift.\n"],
    );

    await ok(`profile rotate triage --expires 2100-01-01 ${OWNER}`);
    const [latest, earlier] = await ok(`profile history triage --owner ${owner}`);
    assert.deepEqual(
      [latest.parent, latest.expiryTick, earlier.drift],
      [first.profileHash, 4_102_444_800, "CRITICAL"],
    );
    assert.equal(earlier.schemaHash, `0x${createHash("sha256").update("{}\r\n").digest("hex")}`);
    assert.equal((await ok(`profile show ${model} --at 2020-01-01`)).profile, null);
  });

  it("take a delegation through a dispute to its end", async () => {
    const { id } = await ok(
      `delegation propose ${delegate} --allow report-drift,bit-200 --expires 9d --governor ${owner} ${OWNER}`,
    );
    await ok(`delegation accept ${id} ${DELEGATE}`);
    assert.equal((await ok(`delegation dispute ${id} ${DELEGATE}`)).state, "frozen");
    assert.equal((await ok(`delegation resolve ${id} valid ${OWNER}`)).state, "active");
    await ok(`delegation terminate ${id} ${OWNER}`);
    await ok(`delegation terminate ${id} ${DELEGATE}`);
    const listed = (await ok(`delegation list --delegate ${delegate}`)).at(-1);
    assert.deepEqual(
      [listed.id, listed.state, listed.permissions],
      [id, "archived", ["report-drift", "bit-200"]],
    );
  });

  it("print a write for another machine, and send or cancel its signature once", async () => {
    const request = async (name: string) => {
      writeFileSync(
        join(cwd, name),
        JSON.stringify(await ok(`profile register ${name} --print typed-data --account ${owner}`)),
      );
      const signed = await run(`request sign ${name} --key owner.json`);
      assert.match(signed.stderr, /^RegisterModel on ModelProfileRegistry/);
      writeFileSync(join(cwd, `${name}.sig`), signed.stdout);
      return `request submit ${name} --signature ${name}.sig --payer payer.json`;
    };
    const [sent, cancelled] = await Promise.all([request("sent"), request("cancelled")]);
    await refused("request sign sent --key delegate.json", 2, /the request is for 0x/);
    await refused(
      `${sent.replace("sent.sig", "cancelled.sig")} --network network.json`,
      1,
      /signature is not that of/,
    );
    await ok(sent);
    await ok(`request cancel cancelled ${OWNER}`);
    await refused(`${cancelled} --network network.json`, 1, /has used or cancelled/);
    const names = (await ok(`profile list --owner ${owner}`)).map(({ name }: any) => name);
    assert.deepEqual([names.includes("sent"), names.includes("cancelled")], [true, false]);
  });

  it("print what a wallet can sign, and what a multisig can send", async () => {
    const typed = await ok(`profile register by-wallet --print typed-data --account ${anvil.funded.address}`);
    writeFileSync(join(cwd, "wallet.json"), JSON.stringify(typed));
    const signature = await anvil.rpc<string>("eth_signTypedData_v4", anvil.funded.address, typed);
    const asHardwareWallet = signature.replace(/1b$/, "00").replace(/1c$/, "01");
    await ok(`request submit wallet.json --signature ${asHardwareWallet} --payer delegate.json`);
    const { to, data } = await ok(
      `profile register by-call --print calldata --account ${anvil.funded.address}`,
    );
    await anvil.rpc("eth_sendTransactionSync", { from: anvil.funded.address, to, data });
    assert.equal((await ok(`profile list --owner ${anvil.funded.address}`)).length, 2);
  });

  it("act for a ledger whose owner holds no gas, through the relayer", async () => {
    const network = await readNetwork(join(cwd, "network.json"));
    const account = randomSigner();
    await anvil.fund(account.address);
    const relayer = await startRelayer({
      network,
      account,
      database: tempFolder(),
      pollMs: 50,
      logLevel: "silent",
    });
    try {
      await writeNetwork(join(cwd, "relayed.json"), { ...network, relayerUrl: relayer.url });
      await run("init --dir ledger --network relayed.json --model triage");
      assert.match((await run("profile register triage --dir ledger")).stdout, /^Registered/);
      const model = (await run("profile show triage --dir ledger --json")).json();
      assert.equal(model.logId, (await readIdentity(join(cwd, "ledger")))?.logs[0].id);
      assert.equal(await anvil.rpc("eth_getBalance", model.owner, "latest"), "0x0");
      await refused("profile register triage --dir ledger", 1, /is registered already/);
    } finally {
      await relayer.close();
    }
  });

  it("refuse bad usage with its cause", async () => {
    const propose = `delegation propose ${delegate} --key owner.json --network network.json --allow`;
    await refused(`${propose} everything --expires 1d`, 2, /--allow: expected appoint-signer/);
    await refused(`${propose} delegate --expires 2027-02-30`, 2, /Expected a date/);
    await refused(`${propose} delegate --expires 2027-02-03T10:00`, 2, /Expected a date/);
    await refused(`${propose} delegate --expires 1d`, 2, /names no relayerUrl/);
    await refused(`${propose} delegate --expires 1d --direct`, 1, /holds 0 wei/);
  });
});
