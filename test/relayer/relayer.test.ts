import assert from "node:assert/strict";
import { sendWrite } from "../../src/chain/send";
import { toHex } from "../../src/core/bytes";
import { startCalendar } from "../../src/devnet/calendar";
import { decodeOts } from "../../src/ots/codec";
import { ApiKeys, RelayerClient, startRelayer, type RelayerOptions } from "../../src/relayer";
import { startChain, type TestChain } from "../support/chain";
import { Vendor } from "../support/vendor";
import { eventually, newDatabase, onBothDatabases, useCleanup } from "./rig";

onBothDatabases("a running relayer", (engine) => {
  let chain: TestChain;
  let options: RelayerOptions;
  const closeLater = useCleanup();
  before(async () => void (chain = await startChain()));
  after(() => chain?.close());
  beforeEach(async () => {
    const [account, database] = [await chain.newAccount(), await newDatabase(engine)];
    options = {
      network: chain.network,
      account,
      database,
      roundMs: 50,
      stampRoundMs: 50,
      logLevel: "silent",
    };
  });

  it("opens a log for a vendor with no gas, and anchors it on both chains", async () => {
    const calendar = closeLater(await startCalendar({ blockMs: 20 }));
    const calendars = { urls: [calendar.url], allow: [], quorum: 1 };
    const network = { ...chain.network, calendars, bitcoin: calendar.bitcoin };
    const client = new RelayerClient(closeLater(await startRelayer({ ...options, network })).url);
    const vendor = new Vendor(network);
    await sendWrite(chain.connection, vendor.opening, { signer: vendor.owner, submitter: client });
    const { root, size } = vendor.seal();
    await vendor.submit(client);

    const anchor = await eventually(async () => (await client.anchors(vendor.id)).find(({ final }) => final));
    assert.deepEqual([anchor.size, anchor.root], [size, root]);
    const stamp = await eventually(async () =>
      (await client.timestamps(vendor.id)).find(({ state }) => state === "complete"),
    );
    assert.equal(toHex(decodeOts(Buffer.from(stamp.ots, "base64")).timestamp.message), root);
  });

  it("hands over to a replica when the sender stops", async () => {
    const slow = closeLater(await startRelayer({ ...options, roundMs: 3_600_000, pollMs: 50 }));
    const metrics = async (url: string) => (await fetch(`${url}/metrics`)).text();
    await eventually(async () => /^tml_relayer_balance_wei [1-9]/m.test(await metrics(slow.url)));
    const standby = closeLater(await startRelayer(options));
    const client = new RelayerClient(standby.url);
    await client.submitRoots(["ab".repeat(32)]);
    assert.match(await metrics(standby.url), /^tml_relayer_leader 0/m);
    await slow.close();
    await eventually(async () => (await client.root("ab".repeat(32))).anchor === "final");
  });

  it("says so when it has no calendars", async () => {
    const lines: string[] = [];
    closeLater(
      await startRelayer({ ...options, logLevel: "warn", logTo: { write: (line) => void lines.push(line) } }),
    );
    assert.match(lines[0], /nothing is stamped on Bitcoin/);
  });

  it("refuses to listen off loopback without keys", async () => {
    await assert.rejects(startRelayer({ ...options, host: "0.0.0.0" }), { code: "NO_KEYS" });
    await closeLater(await ApiKeys.open(options.database)).create("acme");
    const client = new RelayerClient(closeLater(await startRelayer(options)).url);
    assert.equal((await client.info()).keyRequired, true);
  });

  it("refuses a wrong chain, wrong addresses, bad options and another deployment's database", async () => {
    const start = (network: object) =>
      startRelayer({ ...options, network: { ...chain.network, ...network } });
    await assert.rejects(start({ chainId: 8453 }), { name: "InputError", code: "WRONG_CHAIN" });
    const contracts = { ...chain.network.contracts, anchor: options.account.address };
    await assert.rejects(start({ contracts }), { name: "InputError", code: "NO_CONTRACT" });
    await assert.rejects(startRelayer({ ...options, roundMs: 0 }), /roundMs/);
    const first = await start({});
    await first.close();
    await assert.rejects(start({ contracts, rpcUrl: first.url }), { code: "WRONG_DATABASE" });
  });
});
