import assert from "node:assert/strict";
import { appendFileSync, cpSync } from "node:fs";
import { join } from "node:path";
import { anchorBatch } from "../../../src/chain/anchor";
import type { Network } from "../../../src/chain/network";
import { randomSigner } from "../../../src/chain/signer";
import { directCall } from "../../../src/chain/write";
import { BUILD_FOLDER } from "../../../src/devnet/subgraph/build";
import { startSubgraph, type Subgraph, type SubgraphOptions } from "../../../src/devnet/subgraph/start";
import { startChain, type TestChain } from "../../support/chain";
import { tempFolder } from "../../support/folder";
import {
  capRange,
  hang,
  lagAt,
  only,
  outage,
  RpcFault,
  startRpcProxy,
  type RpcProxy,
} from "../../support/rpc-proxy";
import { postQuery, queryIndexed } from "../../support/subgraph";

describe("subgraph host: following a chain", () => {
  let chain: TestChain;
  let proxy: RpcProxy;
  let network: Network;
  let started: Subgraph[];

  const QUERY = "{ directAnchors { batchId } }";
  const letters = (data: any) => data.directAnchors.map(({ batchId }: any) => batchId).join("");
  const indexed = async (subgraph: Subgraph) => letters(await queryIndexed(subgraph, QUERY));
  const served = async (subgraph: Subgraph) => letters((await postQuery(subgraph.url, QUERY)).data);

  async function start(options: Partial<SubgraphOptions> = {}) {
    started.push(await startSubgraph({ network, pollMs: 50, ...options }));
    return started.at(-1)!;
  }

  /** Mines one direct anchor for each letter, and gives the last block's number. */
  async function publish(text: string, on = chain) {
    for (const letter of text)
      await on.payer.submit(directCall(network, anchorBatch("00".repeat(32), letter, "DIM")));
    return (await on.connection.head()).number;
  }

  /** A listener for `onProblem`, and a promise of the first problem that matches. */
  function problem(pattern: RegExp) {
    let onProblem!: (message: string) => unknown;
    const seen = new Promise<string>(
      (found) => (onProblem = (message) => pattern.test(message) && found(message)),
    );
    return { onProblem, seen };
  }

  beforeEach(async () => {
    chain = await startChain();
    proxy = await startRpcProxy(chain.anvil.url);
    network = { ...chain.network, rpcUrl: `${proxy.url}/v2/make-believe-key` };
    started = [];
  });
  afterEach(async () => {
    await Promise.all(started.map((subgraph) => subgraph.close()));
    await Promise.all([proxy.close(), chain.close()]);
  });

  it("undoes a reorg of the same length, and indexes the new branch", async () => {
    const subgraph = await start();
    await publish("abcd");
    assert.equal(await indexed(subgraph), "abcd");
    await chain.anvil.rpc("anvil_reorg", 2, []);
    assert.equal(await indexed(subgraph), "ab");
    const head = await publish("xy");
    assert.deepEqual(
      [await indexed(subgraph), subgraph.status()],
      ["abxy", { block: head, problem: undefined }],
    );
  });

  it("resumes where it stopped, and notices a reorg that came meanwhile", async () => {
    const dir = tempFolder();
    const kept = (await publish("abc")) - 1;
    const first = await start({ dir });
    await first.indexed();
    await assert.rejects(start({ dir }), { code: "FOLDER_IN_USE" });
    await first.close();
    await chain.anvil.rpc("anvil_reorg", 1, []);
    await publish("d");
    proxy.requests.length = 0;
    assert.equal(await indexed(await start({ dir })), "abd");
    assert.equal(
      Number(proxy.requests.find(({ method }) => method === "eth_getLogs")!.params[0].fromBlock),
      kept + 1,
    );
  });

  it("indexes again when a mapping changes", async () => {
    const [dir, build] = [tempFolder(), tempFolder()];
    cpSync(BUILD_FOLDER, build, { recursive: true });
    await publish("a");
    const first = await start({ dir, build });
    await first.indexed();
    await first.close();
    proxy.fault = outage;
    const same = await start({ dir, build });
    assert.equal(await served(same), "a");
    await same.close();
    // An empty custom section, which leaves the module valid.
    appendFileSync(join(build, "KeyRegistry/KeyRegistry.wasm"), Uint8Array.of(0, 1, 0));
    const changed = await start({ dir, build });
    assert.equal(changed.status().block, undefined);
    proxy.fault = undefined;
    assert.equal(await indexed(changed), "a");
  });

  it("indexes again on a new, shorter chain with the same id and addresses", async () => {
    const dir = tempFolder();
    await publish("abc");
    const first = await start({ dir });
    await first.indexed();
    await first.close();
    const other = await startChain({ startTime: Date.UTC(2020, 0) });
    try {
      await publish("z", other);
      assert.equal(await indexed(await start({ dir, network: other.network })), "z");
    } finally {
      await other.close();
    }
  });

  it("keeps its index, and says why it waits, when a node is behind it", async () => {
    const dir = tempFolder();
    const head = await publish("abc");
    const first = await start({ dir });
    await first.indexed();
    await first.close();
    proxy.fault = lagAt(head - 2);
    const { onProblem, seen } = problem(/newest block/);
    const subgraph = await start({ dir, onProblem });
    await seen;
    assert.deepEqual([await served(subgraph), subgraph.status().block], ["abc", head]);
  });

  it("does not move its cursor past events that a lagging node left out", async () => {
    const before = await publish("a");
    await publish("bc");
    proxy.fault = only("eth_getLogs", lagAt(before));
    const { onProblem, seen } = problem(/./);
    const subgraph = await start({ onProblem });
    await seen;
    assert.ok(subgraph.status().block! <= before);
    proxy.fault = undefined;
    assert.equal(await indexed(subgraph), "abc");
  });

  it("gets through a cap on ranges, whatever the hint", async () => {
    await publish("ab");
    await chain.anvil.mine(20);
    await publish("c");
    proxy.fault = capRange(3, new RpcFault("try with this block range [0x0, 0xffffff]"));
    assert.equal(await indexed(await start()), "abc");
  });

  it("ends a round in which even one block is refused, and shows no key in the reason", async () => {
    proxy.fault = capRange(0, new RpcFault("make-believe-key is over its plan"));
    const { onProblem, seen } = problem(/over its plan/);
    const subgraph = await start({ onProblem });
    assert.doesNotMatch(await seen, /make-believe-key/);
    await assert.rejects(subgraph.indexed(0, { timeoutMs: 1 }), {
      code: "NOT_INDEXED",
      message: /over its plan/,
    });
    assert.equal(subgraph.status().block, undefined);
  });

  it("fails in the open, rather than hide a log, when startBlock is too late", async () => {
    const log = await chain.openLog();
    const startBlock = await publish("a");
    await chain.anchor(log, { size: 2, root: "00".repeat(32), batch: 1, records: 1, pauses: 0, sealedAt: 0 });
    await publish("b");
    const subgraph = await start({ network: { ...network, startBlock } });
    const message = /handleCheckpointAnchored, block \d+, log 1: .*before startBlock/;
    await assert.rejects(subgraph.indexed(), { code: "INDEXING_FAILED", message });
    assert.deepEqual(await postQuery(subgraph.url, "{ _meta { hasIndexingErrors block { number } } }"), {
      errors: [{ message: "indexing_error" }],
      data: { _meta: { hasIndexingErrors: true, block: { number: startBlock } } },
    });
    await chain.anvil.rpc("anvil_reorg", 2, []);
    assert.equal(await indexed(subgraph), "a");
  });

  it("does not pass off a wrong address as an unused contract", async () => {
    const contracts = { ...network.contracts, keys: randomSigner().address };
    const { onProblem, seen } = problem(/has no contract at/);
    const subgraph = await start({ network: { ...network, contracts }, onProblem });
    await seen;
    assert.match((await postQuery(subgraph.url, QUERY)).errors[0].message, /has not started syncing/);
  });

  it("waits for a block that is not mined yet, and closes while a node hangs", async () => {
    const subgraph = await start();
    const next = (await subgraph.indexed()) + 1;
    const waiting = subgraph.indexed(next);
    await publish("a");
    assert.equal(await waiting, next);
    proxy.fault = hang;
    await Promise.all([assert.rejects(subgraph.indexed(), { code: "CANCELLED" }), subgraph.close()]);
  });

  it("refuses to start without a node, a build or its port, and then leaves the folder free", async () => {
    const dir = tempFolder();
    await assert.rejects(start({ dir, network: { ...network, rpcUrl: undefined } }), { code: "BAD_NETWORK" });
    await assert.rejects(start({ dir, build: dir }), { code: "SUBGRAPH_NOT_BUILT" });
    await assert.rejects(start({ dir, port: (await start()).port }), { code: "LISTEN_FAILED" });
    assert.equal(await indexed(await start({ dir })), "");
  });
});
