import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { startAnvil, type Anvil } from "../../src/devnet/anvil";
import { tempFolder } from "../support/folder";

/** Creation code that emits one empty event. */
const EMIT = "0x60006000a0";

const head = (anvil: Anvil) => anvil.rpc<any>("eth_getBlockByNumber", "latest", false);
const emit = (anvil: Anvil) =>
  anvil.rpc<any>("eth_sendTransactionSync", { from: anvil.funded.address, data: EMIT });

describe("the local chain", () => {
  const running: Anvil[] = [];
  const start: typeof startAnvil = async (options) => {
    running.push(await startAnvil(options));
    return running.at(-1)!;
  };
  afterEach(() => Promise.all(running.splice(0).map((anvil) => anvil.close())));

  it("keeps blocks, logs and receipts across a restart, and moves its clock to the present", async () => {
    const [dir, startTime] = [tempFolder(), Date.now() - 7 * 86_400_000];
    const first = await start({ dir, startTime });
    const receipt = await emit(first);
    await first.mine(300);
    const before = await head(first);
    const genesis = await first.rpc<any>("eth_getBlockByNumber", "0x0", false);
    assert.ok(Number(before.timestamp) * 1000 < startTime + 3_600_000);
    await first.close();

    const restarted = Date.now();
    const second = await start({ dir, startTime, port: first.port });
    assert.equal((await head(second)).hash, before.hash);
    assert.equal((await second.rpc<any>("eth_getBlockByNumber", "0x0", false)).hash, genesis.hash);
    assert.deepEqual(await second.rpc("eth_getTransactionReceipt", receipt.transactionHash), receipt);
    assert.deepEqual(await second.rpc("eth_getLogs", { fromBlock: "0x0" }), receipt.logs);
    await emit(second);
    const after = await head(second);
    assert.equal(after.parentHash, before.hash);
    assert.ok(Number(after.timestamp) * 1000 > restarted - 2_000);
  });

  it("saves the chain and frees its port when its parent is killed", async () => {
    const dir = tempFolder();
    const script = `require(${JSON.stringify(require.resolve("../../src/devnet/anvil"))})
      .startAnvil({ dir: process.argv[1] }).then(async (anvil) => { await anvil.mine(3); console.log(anvil.port); })`;
    const parent = spawn(process.execPath, ["--require", "tsx/cjs", "-e", script, dir]);
    const port = Number.parseInt(String(await once(parent.stdout, "data")));
    parent.kill("SIGKILL");
    assert.equal((await head(await start({ dir, port }))).number, "0x3");
  });

  it("refuses a port or a folder that is in use, and a damaged state", async () => {
    const [dir, damaged] = [tempFolder(), tempFolder()];
    const { port } = await start({ dir });
    await assert.rejects(start({ port }), { code: "LISTEN_FAILED" });
    await assert.rejects(start({ dir }), { code: "FOLDER_IN_USE" });
    writeFileSync(join(damaged, "state.json"), "{");
    await assert.rejects(start({ dir: damaged }), { code: "ANVIL_FAILED", message: /state\.json/ });
  });
});
