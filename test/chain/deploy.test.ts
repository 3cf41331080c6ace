import assert from "node:assert/strict";
import * as chains from "viem/chains";
import { FundedAccount } from "../../src/chain/account";
import { AnchorClient, openLog } from "../../src/chain/anchor";
import { Connection } from "../../src/chain/connection";
import { checkDeployment, contractAddresses, deployContracts, FACTORY } from "../../src/chain/deploy";
import { logId } from "../../src/chain/ids";
import { isTestChain, parseNetwork } from "../../src/chain/network";
import { presetNetwork, PRESETS, type PresetName } from "../../src/chain/presets";
import { sendWrite } from "../../src/chain/send";
import { randomSigner } from "../../src/chain/signer";
import type { Submitter } from "../../src/chain/submitter";
import { startAnvil, type Anvil } from "../../src/devnet/anvil";
import { tempFolder } from "../support/folder";

describe("deployment", () => {
  let anvil: Anvil;
  const start = async (chainId: number, dir?: string) => {
    anvil = await startAnvil({ chainId, dir });
    const connection = new Connection(
      parseNetwork({ chainId, rpcUrl: anvil.url, contracts: contractAddresses() }),
    );
    const signer = randomSigner();
    await anvil.fund(signer.address);
    return { connection, payer: new FundedAccount(connection, signer) };
  };
  afterEach(() => anvil.close());

  it("resumes after a failure, sends nothing twice, and finds its first block again", async () => {
    const { connection, payer } = await start(84532);
    await anvil.mine(10);
    let calls = 0;
    const failing: Submitter = {
      submit: (call) => (++calls > 1 ? Promise.reject(new Error("cut off")) : payer.submit(call)),
    };
    await assert.rejects(deployContracts(connection, failing), /cut off/);
    await anvil.mine(5);
    const resumed = await deployContracts(connection, payer);
    assert.deepEqual([resumed.transactions.length, resumed.network.startBlock], [1, 11]);
    await checkDeployment(connection);
    assert.deepEqual(await deployContracts(connection, failing), {
      network: resumed.network,
      transactions: [],
    });

    await anvil.mine(600);
    const { network } = await deployContracts(connection, failing);
    assert.ok(network.startBlock <= 11, "a node without old states must not lead past the deployment");
  });

  it("installs the factory on a local chain, and notices addresses that do not belong together", async () => {
    const { connection, payer } = await start(31337);
    const code = await anvil.rpc("eth_getCode", FACTORY, "latest");
    await anvil.rpc("anvil_setCode", FACTORY, "0x");
    const { network } = await deployContracts(connection, payer);
    assert.equal(await anvil.rpc("eth_getCode", FACTORY, "latest"), code);
    await checkDeployment(connection);
    const mixed = new Connection({ ...network, contracts: { ...network.contracts, keys: FACTORY } });
    await assert.rejects(checkDeployment(mixed), { code: "WRONG_CONTRACT", message: /^contracts\.keys/ });
  });

  it("still finds the events from before a local chain's restart", async () => {
    const dir = tempFolder();
    const first = await start(31337, dir);
    await deployContracts(first.connection, first.payer);
    const owner = randomSigner();
    const opening = openLog({ name: "kept", signer: owner.address });
    await sendWrite(first.connection, opening, { signer: owner, submitter: first.payer });
    await anvil.mine(20);
    await anvil.close();

    const { connection, payer } = await start(31337, dir);
    const { network, transactions } = await deployContracts(connection, payer);
    const signers = await new AnchorClient(new Connection(network)).signers(logId(owner.address, "kept"));
    assert.deepEqual([transactions, signers.map(({ signer }) => signer)], [[], [owner.address]]);
  });

  it("refuses any other chain that has no factory", async () => {
    const { connection, payer } = await start(999);
    await anvil.rpc("anvil_setCode", FACTORY, "0x");
    await assert.rejects(deployContracts(connection, payer), { code: "NO_FACTORY" });
  });
});

describe("presets", () => {
  it("agree with viem's list of chains, and share their addresses", () => {
    for (const name of Object.keys(PRESETS) as PresetName[]) {
      const known = (chains as any)[name.replace(/-./, (dashed) => dashed.charAt(1).toUpperCase())];
      const network = presetNetwork(name);
      assert.deepEqual([network.chainId, isTestChain(network)], [known.id, known.testnet === true]);
      assert.deepEqual([network.contracts, network.finality], [contractAddresses(), "finalized"]);
    }
    assert.throws(() => presetNetwork("constructor" as any), /expected one of base, /);
  });
});
