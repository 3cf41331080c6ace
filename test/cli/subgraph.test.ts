import assert from "node:assert/strict";
import { join } from "node:path";
import { writeNetwork } from "../../src/chain/network-file";
import { startChain, type TestChain } from "../support/chain";
import { startTml, tml } from "../support/cli";
import { tempFolder } from "../support/folder";
import { postQuery } from "../support/subgraph";

describe("tml subgraph", () => {
  let chain: TestChain;
  let args: string[];

  before(async () => {
    chain = await startChain();
    await chain.openLog({ name: "triage" });
    const folder = tempFolder();
    await writeNetwork(join(folder, "network.json"), { ...chain.network, rpcUrl: undefined });
    args = [
      "subgraph",
      "--network",
      join(folder, "network.json"),
      "--dir",
      join(folder, "index"),
      "--port",
      "0",
    ];
  });
  after(() => chain.close());

  it("serves a chain through a private RPC URL, after being killed too, and stops in order", async () => {
    for (const [signal, exitCode] of [
      ["SIGKILL", null],
      ["SIGTERM", 0],
    ] as const) {
      const running = startTml(args, { env: { TML_RPC_URL: chain.anvil.url } });
      try {
        const [url] = await running.printed(/http:\/\/127\.0\.0\.1:\d+/);
        await running.printed(/Caught up at block 3/);
        assert.deepEqual(await postQuery(url, "{ logs { name } }"), { data: { logs: [{ name: "triage" }] } });
      } finally {
        assert.equal((await running.stop(signal)).code, exitCode);
      }
    }
  });

  it("exits with 2 if it is given no node", async () => {
    const { code, stderr } = await tml(args, { env: { TML_RPC_URL: "" } });
    assert.deepEqual([code, /needs an rpcUrl/.test(stderr)], [2, true]);
  });
});
