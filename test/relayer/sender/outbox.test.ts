import assert from "node:assert/strict";
import { keccak256, parseTransaction } from "viem";
import { FundedAccount } from "../../../src/chain/account";
import { signTransaction } from "../../../src/chain/signer";
import { listen } from "../../../src/io/listen";
import { startChain } from "../../support/chain";
import { tempFolder } from "../../support/folder";
import { hang, HttpFault, only, outage, RpcFault, startRpcProxy } from "../../support/rpc-proxy";
import { eventually, onBothDatabases, ROUND_MS, STUCK_MS, useRig, type Rig } from "../rig";

const ROOT = "ab".repeat(32);
const OTHER_ROOT = "cd".repeat(32);
const SEND = "eth_sendRawTransaction";

/** Each makes the sender's next transaction fail at one step, as a crash there would. */
const CRASHES: Record<string, (rig: Rig) => void> = {
  "between choosing a nonce and signing": ({ account }) => {
    const signHash = account.signHash.bind(account);
    account.signHash = () => ((account.signHash = signHash), Promise.reject(new Error("crash")));
  },
  "between signing and storing": ({ account, service }) => {
    const signHash = account.signHash.bind(account);
    account.signHash = (hash) => {
      account.signHash = signHash;
      service.store.write = () => Promise.reject(new Error("crash"));
      return signHash(hash);
    };
  },
  "between storing and sending": ({ proxy }) => void (proxy.fault = only(SEND, outage)),
  "between sending and hearing back": ({ proxy }) => {
    proxy.fault = only(SEND, async (_, forward) => {
      await forward();
      throw new HttpFault(502);
    });
  },
};

onBothDatabases("sending transactions", (engine) => {
  const rig = useRig(engine, startChain);

  for (const [step, crash] of Object.entries(CRASHES)) {
    it(`leaves no nonce gap after a crash ${step}`, async () => {
      const first = await rig();
      const { vendor, proxy, clock, replica, mined, sizesOnChain } = first;
      const log = await vendor();
      await log.submit(first.client, log.seal());
      crash(first);
      clock.now += ROUND_MS;
      await first.tick();
      await first.close();
      proxy.fault = undefined;

      const { client, round, db } = await replica();
      await round();
      await log.submit(client, log.seal());
      await round();
      assert.deepEqual(await sizesOnChain(log), [3, 6]);
      assert.equal(await mined(), 2);
      const stored = await db
        .selectFrom("transactions")
        .select(["nonce", "state"])
        .orderBy("nonce")
        .execute();
      assert.deepEqual(
        stored,
        [0, 1].map((nonce) => ({ nonce, state: "mined" })),
      );
    });
  }

  it("has each transaction on disk before a node sees it", async () => {
    const { client, proxy, db, round } = await rig();
    const stored: boolean[] = [];
    proxy.fault = only(SEND, async ({ params }, forward) => {
      stored.push(
        (await db.selectFrom("attempts").select("raw").execute()).some(({ raw }) => raw === params[0]),
      );
      return forward();
    });
    await client.submitRoots([ROOT]);
    await round();
    assert.deepEqual(stored, [true]);
  });

  it("keeps accepting through an RPC outage and a restart, then drains in order", async () => {
    const first = await rig();
    const { vendor, proxy, replica, sizesOnChain, db } = first;
    const log = await vendor();
    await log.submit(first.client, log.seal());
    await first.round();
    proxy.fault = outage;
    const { client } = await replica();
    const roots = ["01", "02", "03"].map((byte) => byte.repeat(32));
    for (const root of roots) {
      await log.submit(client, log.seal());
      await client.submitRoots([root]);
      await first.round();
    }
    assert.deepEqual(first.alerts(), ["chain_failing"]);
    assert.equal((await db.selectFrom("transactions").select("nonce").execute()).length, 1);

    proxy.fault = undefined;
    await first.round();
    assert.deepEqual(await sizesOnChain(log), [3, 12]);
    const blocks = await Promise.all(
      roots.map(async (root) => (await client.root(root)).proof.anchors[0].blockNumber),
    );
    assert.deepEqual(
      blocks,
      [0, 1, 2].map((step) => blocks[0] + step),
    );
    assert.deepEqual(first.alerts(), []);
  });

  it("anchors once when an earlier attempt is the one that is mined", async () => {
    const { client, proxy, rpc, round, tick, clock, sent, mined, db } = await rig();
    await rpc("evm_setAutomine", false);
    await client.submitRoots([ROOT]);
    await round();
    proxy.fault = only(SEND, ({ params }) => keccak256(params[0]));
    for (let raises = 0; raises < 2; raises++) {
      clock.now += STUCK_MS;
      await tick();
    }
    assert.equal(new Set(sent()).size, 3);
    proxy.fault = undefined;
    await rpc("evm_mine");
    for (let rounds = 0; rounds < 3; rounds++) await round();
    await rpc("evm_mine");

    const hash = keccak256(sent()[0]);
    assert.deepEqual(await db.selectFrom("transactions").select(["state", "hash"]).execute(), [
      { state: "mined", hash },
    ]);
    assert.equal((await client.root(ROOT)).proof.anchors[0].transaction, hash);
    assert.equal(await mined(), 1);
  });

  it("broadcasts again a transaction that the node knows and the sequencer dropped", async () => {
    const { client, proxy, round, tick, clock, sent } = await rig();
    proxy.fault = ({ method, params }, forward) => {
      if (method === "eth_getTransactionByHash") return { hash: params[0], blockNumber: null };
      if (method !== SEND) return forward();
      if (sent().length === 2) throw new RpcFault("already known");
      return sent().length === 1 ? keccak256(params[0]) : forward();
    };
    await client.submitRoots([ROOT]);
    await round();
    for (let ticks = 0; ticks < 3; ticks++) {
      clock.now += STUCK_MS / 3;
      await tick();
    }
    assert.equal((await client.root(ROOT)).anchor, "final");
    assert.deepEqual(sent(), Array(3).fill(sent()[0]));
  });

  it("sends the work again when something else takes its nonce", async () => {
    const { client, proxy, chain, account, round } = await rig();
    proxy.fault = only(SEND, outage);
    await client.submitRoots([ROOT]);
    await round();
    await new FundedAccount(chain.connection, account).submit({ to: account.address, data: "0x" });
    proxy.fault = undefined;
    await round();
    await round();
    assert.equal((await client.root(ROOT)).anchor, "final");
  });

  it("does not send again what was mined, however long the node hides its receipt", async () => {
    const { client, proxy, round, mined } = await rig();
    proxy.fault = only("eth_getTransactionReceipt", () => null);
    await client.submitRoots([ROOT]);
    for (let rounds = 0; rounds < 4; rounds++) await round();
    assert.equal(await mined(), 1);
  });

  it("fills a gap that a reorganisation opens below its nonces", async () => {
    const { client, chain, account, rpc, round, mined } = await rig();
    const foreign = { chainId: 31337, nonce: 0, to: account.address, gas: 21_000n, maxFeePerGas: 10n ** 11n };
    await chain.anvil.rpc("eth_sendRawTransactionSync", await signTransaction(account, foreign));
    await client.submitRoots([ROOT]);
    await round();
    await rpc("anvil_reorg", 2, []);
    assert.equal(await mined(), 0);
    await round();
    assert.equal((await client.root(ROOT)).anchor, "final");
    assert.equal(await mined(), 2);
  });

  it("lets one replica send at a time, and the next one finish its transaction", async () => {
    const first = await rig();
    const second = await first.replica();
    await second.client.submitRoots([ROOT]);
    await second.round();
    assert.deepEqual(first.sent(), []);
    first.proxy.fault = only(SEND, outage);
    await first.round();
    await first.close();
    first.proxy.fault = undefined;
    await eventually(() => second.tick().then(() => second.sender.leading));
    await second.round();
    assert.equal((await second.client.root(ROOT)).anchor, "final");
    assert.deepEqual(new Set(first.sent().map((raw) => parseTransaction(raw).nonce)), new Set([0]));
  });

  it("has a standby raise the fees of its own account, while a replica with another account sends", async () => {
    const first = await rig();
    const { chain, proxy, clock, replica, sent, mined, logged } = first;
    await first.client.submitRoots([ROOT]);
    proxy.fault = only(SEND, ({ params }, forward) =>
      params[0] === sent()[0] ? keccak256(params[0]) : forward(),
    );
    await first.round();
    await first.close();
    const sender = await replica({ account: await chain.newAccount() });
    await sender.client.submitRoots([OTHER_ROOT]);
    await eventually(() => sender.tick().then(() => sender.sender.leading));
    await sender.round();
    const states = () =>
      Promise.all([ROOT, OTHER_ROOT].map(async (root) => (await sender.client.root(root)).anchor));
    assert.deepEqual([await states(), sender.alerts()], [["queued", "final"], ["transaction_stuck"]]);
    assert.match(logged.findLast(({ raised }) => raised).msg, /only a replica with that account/);

    const standbys = [await replica(), await replica()];
    await Promise.all(standbys.map(({ tick }) => tick()));
    assert.equal(logged.filter(({ msg }) => msg === "raising fees").length, 1);
    clock.now += STUCK_MS / 3;
    await sender.tick();
    await sender.tick();
    assert.deepEqual([await states(), await mined(), sender.alerts()], [["final", "final"], 1, []]);
  });
});

describe("nodes and funds", () => {
  const rig = useRig("SQLite", startChain);

  for (const [name, fault] of Object.entries({
    "is down": outage,
    hangs: only(SEND, hang),
    "serves another chain": only("eth_chainId", () => "0x1"),
  })) {
    it(`fails over from a node that ${name}`, async () => {
      const { chain, close, closeLater, replica, logged } = await rig();
      await close();
      const bad = closeLater(await startRpcProxy(chain.anvil.url, fault));
      const { client, round } = await replica({ rpcUrls: [`${bad.url}/v2/secret-api-key`] });
      await client.submitRoots([ROOT]);
      await round();
      assert.equal((await client.root(ROOT)).anchor, "final");
      assert.equal(
        bad.requests.some(({ method }) => method === SEND),
        name === "hangs",
      );
      assert.doesNotMatch(JSON.stringify(logged), /secret-api-key/);
    });
  }

  it("spends nothing at wrong addresses that an outage kept it from checking at the start", async () => {
    const { chain, account, proxy, replica, sent, logged } = await rig();
    const contracts = { ...chain.network.contracts, anchor: account.address };
    proxy.fault = outage;
    const { client, round } = await replica({ database: tempFolder(), network: { contracts } });
    await client.submitRoots([ROOT]);
    proxy.fault = undefined;
    await round();
    assert.deepEqual(sent(), []);
    assert.match(logged.findLast(({ raised }) => raised).msg, /has no TMLAnchor at/);
  });

  it("warns before the balance runs out, holds its fees while it is empty, and goes on once it is filled", async () => {
    const posted: any[] = [];
    const hook = await listen({
      fetch: async (request) => (posted.push(await request.json()), new Response()),
    });
    const { client, chain, account, round, alerts, sent, service, closeLater } = await rig({
      webhookUrl: hook.url,
    });
    closeLater(hook);
    await chain.anvil.fund(account.address, 10n ** 15n);
    await round();
    assert.deepEqual(alerts(), ["balance_low"]);

    await chain.anvil.fund(account.address, 1n);
    await client.submitRoots([ROOT]);
    for (let rounds = 0; rounds < 3; rounds++) await round();
    assert.equal(new Set(sent()).size, 1);
    await chain.anvil.fund(account.address);
    await round();
    assert.equal((await client.root(ROOT)).anchor, "final");
    await service.alerts.delivered();
    assert.deepEqual(
      posted.map(({ alert, raised }) => `${alert} ${raised}`),
      ["balance_low true", "transaction_stuck true", "balance_low false", "transaction_stuck false"],
    );
  });
});
