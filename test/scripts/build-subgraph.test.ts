import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { cpSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { parse } from "yaml";
import { manifestFor, summarize } from "../../scripts/build-subgraph";
import { ignitionTarget, networkTarget, ROLES } from "../../scripts/subgraph-target";
import { FundedAccount } from "../../src/chain/account";
import { openLog } from "../../src/chain/anchor";
import { Connection } from "../../src/chain/connection";
import { checkDeployment } from "../../src/chain/deploy";
import { parseNetwork, type Network } from "../../src/chain/network";
import { writeNetwork } from "../../src/chain/network-file";
import { directCall } from "../../src/chain/write";
import { startAnvil, type Anvil } from "../../src/devnet/anvil";
import { startSubgraph } from "../../src/devnet/subgraph/start";
import { tempFolder } from "../support/folder";
import { queryIndexed } from "../support/subgraph";

const ROOT = join(__dirname, "../..");

describe("build-subgraph", () => {
  let anvil: Anvil;
  let deployment: string;
  let manifest: any;
  let network: Network;

  before(async function () {
    this.timeout(300_000);
    anvil = await startAnvil();
    await anvil.mine(7);
    const folder = tempFolder();
    cpSync(join(ROOT, "ignition/modules"), join(folder, "modules"), { recursive: true });
    symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"), "junction");
    const command = [
      "ignition",
      "deploy",
      join(folder, "modules/TML.ts"),
      "--network",
      "test",
      "--strategy",
      "create2",
    ];
    await promisify(execFile)(
      process.execPath,
      [
        require.resolve("hardhat/internal/cli/cli.js"),
        "--config",
        "test/support/ignition.config.ts",
        ...command,
      ],
      { cwd: ROOT, env: { ...process.env, TEST_RPC_URL: anvil.url, TEST_IGNITION_FOLDER: folder } },
    );
    deployment = join(folder, "deployments/chain-31337");
    manifest = manifestFor(await ignitionTarget(deployment));
    const contracts = manifest.dataSources.map(({ name, source }: any) => [ROLES[name], source.address]);
    const { startBlock } = manifest.dataSources[0].source;
    network = parseNetwork({
      chainId: 31337,
      rpcUrl: anvil.url,
      contracts: Object.fromEntries(contracts),
      startBlock,
    });
  });
  after(() => anvil.close());

  it("takes each address, and the very block that created it, from an Ignition deployment", async () => {
    const connection = new Connection(network);
    await checkDeployment(connection);
    assert.equal(manifest.dataSources.length, 4);
    for (const { source, network: name } of manifest.dataSources) {
      const hasCode = (blockNumber: number) => connection.hasCode(source.address, { blockNumber });
      assert.deepEqual(
        [name, await hasCode(source.startBlock - 1), await hasCode(source.startBlock)],
        ["localhost", false, true],
      );
    }
  });

  it("indexes that deployment", async () => {
    const payer = new FundedAccount(new Connection(network), anvil.funded);
    await payer.submit(directCall(network, openLog({ name: "first", signer: payer.address })));
    const subgraph = await startSubgraph({ network });
    const data = await queryIndexed(subgraph, "{ logs { name } }").finally(() => subgraph.close());
    assert.deepEqual(data.logs, [{ name: "first" }]);
  });

  it("refuses a deployment whose transactions are not mined, rather than leave startBlock empty", async () => {
    const copy = tempFolder();
    cpSync(deployment, copy, { recursive: true });
    const lines = readFileSync(join(copy, "journal.jsonl"), "utf8").split("\n");
    writeFileSync(
      join(copy, "journal.jsonl"),
      lines.filter((line) => !line.includes("TRANSACTION_CONFIRM")).join("\n"),
    );
    await assert.rejects(ignitionTarget(copy), {
      code: "BAD_DEPLOYMENT",
      message: /mined transaction for TMLAnchor/,
    });
  });

  it("takes them from a network file, and wants a name for a chain that it does not know", async () => {
    const path = join(tempFolder(), "network.json");
    await writeNetwork(path, { ...network, chainId: 8453, startBlock: 123 });
    const target = await networkTarget(path);
    const { network: name, source } = manifestFor(target).dataSources[1]!;
    assert.deepEqual(
      [name, source],
      ["base", { abi: "KeyRegistry", address: network.contracts.keys, startBlock: 123 }],
    );
    assert.throws(() => manifestFor({ ...target, chainId: 999 }), /--graph-network/);
    assert.equal(manifestFor({ ...target, chainId: 999 }, "mine").dataSources[0]!.network, "mine");
  });

  it("refuses by name the parts of a manifest that the embedded host would ignore", () => {
    const changes: Record<string, (manifest: any) => object> = {
      templates: (whole) => whole,
      blockHandlers: (whole) => whole.dataSources[0].mapping,
      receipt: (whole) => whole.dataSources[0].mapping.eventHandlers[0],
    };
    for (const [key, partOf] of Object.entries(changes)) {
      const changed = parse(readFileSync(join(ROOT, "subgraph/subgraph.yaml"), "utf8"));
      Object.assign(partOf(changed), { [key]: true });
      assert.throws(() => summarize(changed), { code: "UNSUPPORTED", message: new RegExp(key) });
    }
  });
});
