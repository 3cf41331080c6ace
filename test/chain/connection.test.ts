import assert from "node:assert/strict";
import { inspect } from "node:util";
import { FundedAccount } from "../../src/chain/account";
import { Connection, type ConnectionOptions } from "../../src/chain/connection";
import { logPages, readLogs } from "../../src/chain/logs";
import { parseNetwork } from "../../src/chain/network";
import { randomSigner } from "../../src/chain/signer";
import { startAnvil, type Anvil } from "../../src/devnet/anvil";
import { capRange, hang, HttpFault, lagAt, only, outage, RpcFault } from "../support/rpc-proxy";
import { startRpcProxy, type RpcProxy } from "../support/rpc-proxy";

/** A contract that emits one empty event whenever it is called. */
const address = `0x${"11".repeat(20)}` as const;
const call = { to: address, data: "0x" } as const;

describe("a chain connection", () => {
  let anvil: Anvil;
  let first: RpcProxy;
  let second: RpcProxy;
  const emitted: number[] = [];

  const connect = (settings = {}, options?: ConnectionOptions) => {
    const contracts = { anchor: address, keys: address, delegations: address, profiles: address };
    return new Connection(
      parseNetwork({ chainId: 31337, rpcUrl: first?.url, contracts, ...settings }),
      options,
    );
  };
  const connectBoth = () => connect({ fallbackRpcUrls: [second.url] });
  const emit = async (connection = connect({ rpcUrl: anvil.url })) => {
    emitted.push((await new FundedAccount(connection, anvil.funded).submit(call)).blockNumber);
  };
  const blocksOf = async (connection: Connection, query = {}) =>
    (await readLogs(connection, { address, ...query })).map(({ blockNumber }) => blockNumber);
  const tip = () => emitted.at(-1)!;

  before(async () => {
    anvil = await startAnvil();
    await anvil.rpc("anvil_setCode", address, "0x60006000a0");
    for (const gap of [1, 30, 1, 50, 7]) await anvil.mine(gap).then(() => emit());
  });
  beforeEach(
    async () => ([first, second] = await Promise.all([startRpcProxy(anvil.url), startRpcProxy(anvil.url)])),
  );
  afterEach(() => Promise.all([first.close(), second.close()]));
  after(() => anvil.close());

  describe("with nodes that fail", () => {
    for (const [name, fault] of Object.entries({
      down: outage,
      hanging: hang,
      "talking nonsense": () => "0x7a69",
    })) {
      it(`goes on to the next when one is ${name}, and leaves that one to rest`, async () => {
        first.fault = fault;
        const connection = connect({ fallbackRpcUrls: [second.url] }, { now: () => 0 });
        assert.equal((await connection.head()).number, tip());
        const asked = first.requests.length;
        assert.deepEqual(await blocksOf(connection), emitted);
        assert.equal(first.requests.length, asked);
      });
    }

    it("asks a node of another chain nothing more", async () => {
      first.fault = only("eth_chainId", () => "0x1");
      await assert.rejects(connect().head(), {
        code: "WRONG_CHAIN",
        message: /serves chain 1, but .* 31337/,
      });
      assert.equal((await connectBoth().head()).number, tip());
      assert.deepEqual(new Set(first.requests.map(({ method }) => method)), new Set(["eth_chainId"]));
    });

    it("shows no secret of a URL, even one that the node quotes", async () => {
      const rpcUrl = `${first.url.replace("//", "//user:SECRET1@")}/v2/SECRET2?key=SECRET3`;
      const quoting = () => Promise.reject(new RpcFault(`bad key SECRET2 in ${rpcUrl}`));
      for (const fault of [outage, quoting, () => Promise.reject(new HttpFault(401, rpcUrl))]) {
        first.fault = fault;
        const error = await connect({ rpcUrl })
          .head()
          .then(assert.fail, (thrown) => thrown);
        assert.equal(error.name === "RpcError" || error.name === "UnavailableError", true);
        assert.doesNotMatch(inspect(error), /SECRET/);
      }
    });

    it("says when there is no node to ask", async () => {
      await assert.rejects(connect({ rpcUrl: undefined }).head(), { code: "NOT_CONFIGURED" });
    });
  });

  describe("with a stale node", () => {
    it("takes an old head as idleness on a local chain, and as staleness on any other", async () => {
      const tomorrow = { now: () => Date.now() + 86_400_000 };
      assert.equal((await connect({}, tomorrow).head()).number, tip());
      first.fault = only("eth_chainId", () => "0x2105");
      await assert.rejects(connect({ chainId: 8453 }, tomorrow).head(), {
        code: "STALE_NODE",
        message: /s old/,
      });
    });

    it("refuses a head behind one that it has seen, or before the deployment", async () => {
      const connection = connect();
      await connection.head();
      first.fault = lagAt(tip() - 1);
      await assert.rejects(connection.head(), { code: "STALE_NODE" });
      await assert.rejects(connect({ startBlock: tip() }).head(), { code: "STALE_NODE" });
    });

    it("never passes a block whose events the node lacks", async () => {
      first.fault = lagAt(tip() - 1);
      await assert.rejects(blocksOf(connect(), { toBlock: tip() }), { code: "STALE_NODE" });
      assert.deepEqual(await blocksOf(connectBoth(), { toBlock: tip() }), emitted);
    });

    it("notices events left out by a node whose headers are current", async () => {
      const unindexed = lagAt(tip() - 1);
      first.fault = only("eth_getLogs", (request, forward) =>
        request.params[0].blockHash ? forward() : unindexed(request, forward),
      );
      await assert.rejects(blocksOf(connect()), { code: "STALE_NODE", message: /left out/ });
      first.fault = only("eth_getLogs", unindexed);
      await assert.rejects(blocksOf(connect()), /unknown block/);
      assert.deepEqual(await blocksOf(connectBoth()), emitted);
    });
  });

  describe("reading events", () => {
    for (const refusal of [
      new RpcFault(
        "query returned more than 10000 results. Try with this block range [0x0, 0xffffff]",
        -32005,
      ),
      new RpcFault("internal error", -32603),
      new HttpFault(413),
    ]) {
      it(`halves a range refused with "${refusal.message.slice(0, 30)}"`, async () => {
        first.fault = capRange(5, refusal);
        assert.deepEqual(await blocksOf(connect()), emitted);
        assert.ok(first.requests.filter(({ method }) => method === "eth_getLogs").length < 50);
      });
    }

    it("ends when even one block is refused", async () => {
      first.fault = capRange(0);
      await assert.rejects(blocksOf(connect()), { code: "RPC_ERROR", message: /too wide/ });
      assert.ok(first.requests.filter(({ method }) => method === "eth_getLogs").length <= 9);
    });

    it("gives pages that leave no gap, from a node that takes no batches", async () => {
      [first.fault, first.refuseBatches] = [capRange(40), true];
      let cursor = 2;
      for await (const { logs, last } of logPages(connect(), { address, fromBlock: cursor + 1 })) {
        const expected = emitted.filter((block) => block > cursor && block <= last.number);
        assert.deepEqual(
          logs.map(({ blockNumber }) => blockNumber),
          expected,
        );
        cursor = last.number;
      }
      assert.equal(cursor, tip());
    });
  });

  it("tells final blocks by depth or by tag, and by hash", async () => {
    const deep = connect({ finality: { depth: 3 } });
    const { number: blockNumber, hash } = await deep.block(tip() - 3);
    assert.equal(await deep.isFinal({ blockNumber, blockHash: hash }), true);
    assert.equal(await deep.isFinal({ blockNumber, blockHash: `0x${"0".repeat(64)}` }), false);
    assert.equal(await deep.isFinal({ blockNumber: blockNumber + 1 }), false);
    assert.equal(await connect({ finality: "finalized" }).finalBlockNumber(), tip() - 64);
  });

  describe("a funded account", () => {
    it("sends once, though the node that took the transaction failed to say so", async () => {
      const before = tip();
      first.fault = only("eth_sendRawTransaction", async (request, forward) =>
        outage(await forward(request), forward),
      );
      await emit(connectBoth());
      assert.deepEqual(await blocksOf(connect(), { fromBlock: before + 1 }), [before + 1]);
    });

    it("gives concurrent calls a nonce each", async () => {
      const account = new FundedAccount(connect(), anvil.funded);
      const receipts = await Promise.all([account.submit(call), account.submit(call), account.submit(call)]);
      emitted.push(...receipts.map(({ blockNumber }) => blockNumber));
      assert.deepEqual(await blocksOf(connect()), emitted);
    });

    it("stays within the gas cap of EIP-7825, when its margin or the node's guess would not", async () => {
      const refusal = new RpcFault("transaction gas limit (25571283) is greater than the cap (16777216)");
      for (const estimate of [() => "0xf00000", () => Promise.reject(refusal)]) {
        first.fault = only("eth_estimateGas", estimate);
        const { transaction, blockNumber } = await new FundedAccount(connect(), anvil.funded).submit(call);
        emitted.push(blockNumber);
        assert.equal((await anvil.rpc<any>("eth_getTransactionByHash", transaction)).gas, "0x1000000");
      }
    });

    it("says when it has no ether, and when a transaction is not mined", async () => {
      await assert.rejects(new FundedAccount(connect(), randomSigner()).submit(call), { code: "NO_FUNDS" });
      first.fault = only("eth_sendRawTransaction", () => "0x");
      const hasty = new FundedAccount(connect(), anvil.funded, { timeoutMs: 1 });
      await assert.rejects(hasty.submit(call), { code: "TRANSACTION_PENDING" });
    });
  });
});
