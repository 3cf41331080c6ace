import { expect } from "chai";
import { dataLength } from "ethers";
import { artifacts, config, ethers, ignition, network } from "hardhat";
import TML from "../../ignition/modules/TML";

async function deploy(sender: number) {
  const defaultSender = (await ethers.getSigners())[sender]!.address;
  return ignition.deploy(TML, { strategy: "create2", defaultSender });
}

describe("the Ignition module", () => {
  let snapshot: string;
  beforeEach(async () => {
    snapshot = await network.provider.send("evm_snapshot");
  });
  afterEach(() => network.provider.send("evm_revert", [snapshot]));

  it("deploys four contracts that name each other", async () => {
    const { anchor, keys, delegations, profiles } = await deploy(0);
    expect([await profiles.anchor!(), await anchor.keys!(), await anchor.delegations!()]).to.deep.equal([
      anchor.target,
      keys.target,
      delegations.target,
    ]);
    expect((await keys.eip712Domain!()).name).to.equal("KeyRegistry");
    expect((await delegations.eip712Domain!()).name).to.equal("DelegationRegistry");
  });

  it("gives the same addresses whoever deploys", async () => {
    const first = Object.values(await deploy(0)).map(({ target }) => target);
    await network.provider.send("evm_revert", [snapshot]);
    snapshot = await network.provider.send("evm_snapshot");
    expect(Object.values(await deploy(1)).map(({ target }) => target)).to.deep.equal(first);
  });

  it("stays within the limits on code size and on a transaction's gas", async () => {
    for (const name of ["TMLAnchor", "KeyRegistry", "DelegationRegistry", "ModelProfileRegistry"]) {
      const { bytecode, deployedBytecode } = await artifacts.readArtifact(name);
      expect(dataLength(deployedBytecode), name).to.be.at.most(24_576);
      expect(dataLength(bytecode), name).to.be.at.most(49_152);
    }
    const receipt = await (await ethers.deployContract("TMLAnchor")).deploymentTransaction()!.wait();
    expect(receipt!.gasUsed).to.be.below(2 ** 24);
  });
});

describe("the network settings", () => {
  it("give each chain the id that viem knows it by, and an explorer", async () => {
    const chains: Record<string, any> = await import("viem/chains");
    const { builtinChains } = await import("@nomicfoundation/hardhat-verify/internal/chain-config.js");
    const explorers = [...builtinChains, ...config.etherscan.customChains].map(({ chainId }) => chainId);
    const names = Object.keys(config.networks).filter((name) => name !== "hardhat" && name !== "localhost");
    expect(names).to.have.length(8);
    for (const name of names) {
      expect(config.networks[name]!.chainId, name).to.equal(chains[name].id);
      expect(explorers, name).to.include(chains[name].id);
    }
  });
});
